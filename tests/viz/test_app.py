"""The app in a real Chromium."""

import json
import os
import re
import shlex
import signal
import subprocess
import time

import pandas as pd
import psutil
import pytest
from lesson_claims import CLAIMS, number_of, rounding_of
from playwright.sync_api import expect

from browser import CHROMIUM, PATIENCE, Tab, chromium, serving
from harness import ROOT
from kchannel_abm import NumpyModel, Species
from kchannel_abm.viz.lessons import LESSONS
from pictures import Reading, corners, marks

pytestmark = pytest.mark.skipif(not (CHROMIUM or os.environ.get("CI")), reason="install Chromium")
P = "Time in low affinity, p"


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    log = tmp_path_factory.mktemp("app") / "log"
    with log.open("w", encoding="utf-8") as file:
        with serving("kchannel_abm", "app", cwd=log.parent, stderr=file) as served:
            yield served
        assert "Traceback" not in log.read_text(encoding="utf-8")


@pytest.fixture
def open_tab(browser):
    tabs = []
    yield lambda *where, **how: tabs.append(Tab(browser, *where, **how)) or tabs[-1]
    for tab in tabs:
        tab.page.close()
        assert tab.problems == []


@pytest.fixture
def tab(open_tab, server):
    return open_tab(server[0], query="lesson=selection&show=all")


def drawn_ions(tab, species):
    return tab.page.locator(f".kc-ions-{species}").get_attribute("d").count("M")


def svg_of(tab, card):
    return tab.page.locator(f"{card} svg").evaluate("picture => picture.outerHTML")


def test_play_pin_compare_and_take_the_runs_home(tab, kchannel):
    tab.press("Step")
    expect(tab.sweeps_shown).to_have_text("1")
    tab.expect_text(".kc-warnings", "too short to judge its error bars")
    tab.speed(300)
    tab.press("Play")
    tab.wait_for_sweeps(3000)
    tab.pause()

    model = NumpyModel(size=9, n_k=20, p_low=0.1, burn_in=200, rng=1)
    model.advance(tab.sweeps())
    result = model.result()
    tab.expect_text(".kc-tile-sweeps", f"{result.exits_k:,} K and {result.exits_na:,} Na")
    assert drawn_ions(tab, "K") == len(model.positions(Species.K))
    assert tab.page.locator(".kc-bound").count() == len(model.bound)
    command = shlex.split(tab.page.locator(".kc-command").inner_text())
    assert json.loads(kchannel(*command[1:], "--json").out)["exits_k"] == result.exits_k
    names = {}
    exec(tab.page.locator(".kc-python").text_content(), names)
    assert names["result"] == result
    history = pd.read_csv(tab.download("Download CSV"))
    assert history.iloc[-1][["sweep", "exits_k"]].tolist() == [result.sweep, result.exits_k]

    tab.press("Pin run")
    tab.type(P, "0.37")
    tab.expect_command("--p-low 0.37")
    tab.expect_text(".kc-lesson", "1 of 5")
    tab.press("Step")
    tab.wait_for_sweeps(1)
    tab.press("Pin run")
    expect(tab.page.locator(".kc-table td[colspan]")).to_contain_text(["p = 0.1;", "p = 0.37;"])
    reading = Reading(svg_of(tab, ".kc-plot-selectivity"))
    ghost = marks(reading.svg, "polyline", "kc-ghost")[0]
    assert reading.shows(ghost, history["sweep"], history["selectivity"])
    table = pd.read_csv(tab.download("Download table"))
    assert (table["p_low"].tolist(), table["exits_k"][0]) == ([0.1, 0.37], result.exits_k)


def test_a_scheme_answers_the_voltage_slider_while_it_plays(open_tab, server):
    tab = open_tab(server[0], query="scheme=sodium_block&voltage=100&speed=1")
    tab.expect_text(".kc-transport", "85 ps a frame")
    tab.expect_text(".kc-scene", "3D, seen from the side")
    model = NumpyModel(scheme="sodium_block", voltage=100, size=11, burn_in=400, rng=1)
    model.advance(1)
    tab.press("Step")
    tab.wait_for_sweeps(1)
    expect(tab.page.locator(".kc-lit text")).to_have_text(model.scheme_state.pore)
    expect(tab.page.locator(".kc-bound")).to_have_count(len(model.bound))
    assert drawn_ions(tab, "K") == len(model.positions(Species.K))

    tab.speed(30_000)
    tab.expect_text(".kc-transport", "2.6 µs a frame")
    tab.press("Play")
    tab.wait_for_sweeps(600_000)
    tab.slider("Voltage").press("Home")
    tab.expect_text(".kc-tile-current strong", re.compile("^−"))
    tab.expect_text(".kc-sides", "−150 mV, ← current inward")
    tab.pause()
    tab.expect_text(".kc-keep", "The voltage was changed during this run")
    expect(tab.page.locator(".kc-plot-iv polyline.kc-curve")).to_have_attribute(
        "points", re.compile(r"^(\S+ ){31}$")
    )
    reading = Reading(svg_of(tab, ".kc-plot-iv"))
    now = pd.read_csv(tab.download("Download CSV")).iloc[-1]
    assert reading.shows(*marks(reading.svg, "path", "kc-dots", "kc-live"), -150, now["current"])
    (voltage,), (current,) = reading.values(*marks(reading.svg, "path", "kc-dots", "kc-earlier"))
    assert (round(voltage), current > 0) == (100, True)
    reading = Reading(svg_of(tab, ".kc-patch"))
    assert reading.values(*marks(reading.svg, "polyline", "kc-samples"))[1][-1] < 0
    assert marks(reading.svg, "text", "kc-flag")[0].text == "−150 mV"


@pytest.mark.long
def test_every_control_works_by_keyboard(tab):
    page, keys = tab.page, tab.page.keyboard
    controls = ".kc-app :is(button, input, select, summary):visible"
    page.locator(controls).first.focus()
    for control in page.locator(controls).all():
        expect(control).to_be_focused()
        name = "c => c.ariaLabel || (c.labels?.length ? c.labels[0] : c).innerText"
        assert control.evaluate(name).strip()
        keys.press("Tab")

    tab.button("Play").focus()
    keys.press("Space")
    tab.wait_for_sweeps(3)
    expect(tab.button("Pause")).to_be_focused()
    keys.press("Space")
    expect(tab.button("Play")).to_be_focused()

    expect(tab.slider(P)).to_have_attribute("aria-valuetext", "0.1")
    tab.slider(P).press("ArrowRight")
    tab.expect_command("--p-low 0.125")
    expect(tab.slider(P)).to_have_attribute("aria-valuetext", "0.125")
    expect(page.get_by_role("textbox", name=P)).to_have_value("0.125")
    page.get_by_label("Released ions move").press("Space")
    tab.expect_command("--released-moves")
    page.get_by_label("Dimensions").press("ArrowUp")
    tab.expect_command("--dim 1")
    tab.button("K density").press("Enter")
    tab.expect_link("view=K")
    with page.expect_download():
        tab.button("Download CSV").press("Enter")
    page.get_by_text("About", exact=True).press("Enter")
    for word in "Sweep", "Knock", "arXiv:1108.0356":
        expect(page.locator(".kc-about").get_by_text(word, exact=True)).to_be_visible()


@pytest.mark.long
def test_a_link_or_a_reload_gives_the_same_run(tab, open_tab, server):
    tab.choose("Pore", "capacity")
    tab.type("n", "2")
    tab.type("Seed", "")
    tab.speed(100)
    tab.expect_link(r"seed=\d{3}.*rule_n=2")
    pasted = open_tab(server[0], query=tab.page.url.partition("?")[2])
    pasted.press("Step")
    pasted.wait_for_sweeps(1)
    tab.page.reload()
    expect(tab.page.get_by_label("n", exact=True)).to_have_value("2")
    for each in tab, pasted:
        each.speed(1)
        each.press("Reset")
        expect(each.sweeps_shown).to_have_text("0")
        each.press("Step")
        expect(each.sweeps_shown).to_have_text("1")
    assert svg_of(tab, ".kc-scene") == svg_of(pasted, ".kc-scene")

    tab.page.goto(f"{server[0]}/?rule={ROOT / 'models' / 'my_rule.py'}:MyRule")
    tab.expect_text(".kc-transport", "choose one from the list")
    tab.expect_command("--rule basic")


@pytest.mark.long
def test_a_bad_setting_is_explained_and_typing_survives_play(tab):
    tab.press("Step")
    for label, name, text, message in (
        ("Potassium ions", "n_k", "900000", "Potassium ions cannot be 900000: give a whole"),
        ("Seed", "seed", "<img src=x>", "<img src=x>"),
        ("Size", "size", "10", "odd size"),
    ):
        tab.type(label, text)
        tab.expect_text(f'[data-name="{name}"] .kc-error', message)
        assert (tab.sweeps(), drawn_ions(tab, "Na")) == (1, 20)
    tab.choose("Lesson", "Follow one ion")
    tab.expect_link("lesson=one-ion")
    tab.press("Show all")
    expect(tab.page.get_by_label("Size")).to_have_value("3")
    tab.press("Play")
    field = tab.page.get_by_label("Sodium ions")
    field.fill("")
    for digit in "123":
        field.press(digit)
        tab.wait_for_sweeps(tab.sweeps() + 2)
    field.blur()
    tab.expect_command("--n-na 123")


def settles_at(tab, name, quoted, slack):
    """The tile must come within two errors of it, once its error is small beside it."""
    deadline = time.monotonic() + PATIENCE / 1000
    while True:
        value, error = tab.result(name)
        if 0 < error < (0.15 * abs(quoted) or 0.05) and abs(value - quoted) <= 2 * error + slack:
            return
        assert time.monotonic() < deadline, f"{name} is {value} ± {error}, and not {quoted}"
        tab.page.wait_for_timeout(100)


def check_claim(tab, quoted, kind, name):
    value = number_of(quoted)
    if kind.startswith("setting"):
        tab.expect_link(rf"[?&]{name}={value:g}(&|$)")
    elif kind == "words":
        tab.expect_text(name, quoted)
    elif kind == "result":
        settles_at(tab, name, value, rounding_of(quoted))
    elif kind in ("times", "smaller"):
        factor = value if kind == "times" else 1 / value
        before, error = tab.result(name, ".kc-before")
        settles_at(tab, name, factor * before, factor * (4.5 * error + 0.1 * before))


@pytest.mark.long
def test_the_lessons_in_order_on_a_phone_say_what_the_page_shows(open_tab, server):
    tab = open_tab(server[0], 390, 700, "lesson=selection&show=all")
    tab.press("Step")
    for pins in range(1, 13):  # a full table must not get in a lesson's way
        tab.press("Pin run")
        expect(tab.page.locator(".kc-table td[colspan]")).to_have_count(pins)
    tab.choose("Lesson", "Explore freely")
    for name, lesson in LESSONS.items():
        tab.choose("Lesson", lesson.title)
        tab.expect_link(f"lesson={name}&step=1")
        tab.press("Play")
        tab.wait_for_sweeps(10 * lesson.speed)  # later steps compare with this run
        for number, (step, claims) in enumerate(zip(lesson.steps, CLAIMS[name], strict=True), 1):
            tab.expect_text(".kc-lesson", step.text)
            tab.page.locator(".kc-header").scroll_into_view_if_needed()
            pointed = {"cell": ".kc-scene", "patch": ".kc-patch"}.get(first := step.pictures[0])
            for part in (
                ".kc-lesson",
                ".kc-transport",
                ".kc-readout",
                pointed or f".kc-plot-{first}",
            ):
                expect(tab.page.locator(part)).to_be_in_viewport(ratio=0.999)
            plots = tab.page.locator(".kc-plots")
            assert ("theory" in plots.inner_text()) == (number == len(lesson.steps))
            for quoted, (kind, about) in claims:
                if kind == "setting so far":
                    check_claim(tab, quoted, kind, about)
            if step.changes or step.speed:
                tab.press("Do it for me")
                for setting, value in step.changes.items():
                    tab.expect_link(f"[?&]{setting}={value}&")
            if "speed" in step.also:
                tab.speed(10 * max(30_000, lesson.speed))
            for quoted, (kind, about) in claims:
                if kind != "setting so far":
                    check_claim(tab, quoted, kind, about)
            expect(tab.page.get_by_role("alert")).to_have_count(0)
            expect(tab.page.locator(".kc-warned")).to_have_count(0)
            if number < len(lesson.steps):
                tab.press("Next")


@pytest.mark.long
def test_one_dimension_is_drawn_truly_and_can_become_two(open_tab, server):
    tab = open_tab(server[0], query="lesson=line&show=all")
    tab.press("Play")
    tab.wait_for_sweeps(3000)
    tab.pause()
    history = pd.read_csv(tab.download("Download CSV"))
    reading = Reading(svg_of(tab, ".kc-plot-selectivity"))
    (line,) = marks(reading.svg, "polyline", "kc-selectivity")
    assert reading.shows(line, history["sweep"], history["selectivity"])
    (profile,) = marks(svg_of(tab, ".kc-scene"), "polygon", "kc-density")
    assert corners(profile).shape == (2, 2 * 40 + 2)
    tab.choose("Dimensions", "2")
    tab.expect_command("--size 41 --dim 2")


@pytest.mark.long
def test_dwells_fill_and_single_openings_add_up(open_tab, server):
    tab = open_tab(server[0], query="lesson=openings&show=all")
    tab.expect_text(".kc-transport", "a frame: gating")
    expect(tab.page.locator(".kc-summed")).to_have_count(3)
    expect(tab.page.locator(".kc-dwells")).to_have_count(0)
    tab.press("Play")
    expect(tab.page.locator(".kc-dwells")).to_have_count(2)
    tab.type("off", "3e7")
    tab.expect_command("hodgkin_huxley(off=3e7)")


@pytest.mark.long
def test_an_uploaded_scheme_stays_text_and_no_link_carries_it(tab, tmp_path):
    markup = "<img src=x onerror=alert(1)> {{ 6 * 7 }}"
    text = (ROOT / "kchannel_abm/pores/schemes/built_in/one_site.toml").read_text(encoding="utf-8")
    path = tmp_path / "<b>mine.toml"
    path.write_text("[pore", encoding="utf-8")
    tab.page.get_by_label("Upload a scheme").set_input_files(path)
    expect(tab.page.get_by_role("alert")).to_contain_text("<b>mine.toml")
    text = text.replace("# binding", f"# {markup}")
    path.write_text(re.sub('description = ".*"', f'description = "{markup}"', text), "utf-8")
    tab.page.get_by_label("Upload a scheme").set_input_files(path)
    tab.expect_text(".kc-settings", markup)
    tab.expect_text('[data-name="scheme_on"] .kc-note', markup)
    tab.expect_command("<b>mine.toml")
    tab.press("Step")
    tab.press("Pin run")
    tab.expect_text(".kc-table", "<b>mine.toml")
    tab.expect_link("scheme=uploaded")
    tab.page.reload()
    expect(tab.page.get_by_role("alert")).to_contain_text("a link cannot carry a file")


@pytest.mark.long
def test_the_page_fits_a_laptop_and_a_phone_and_follows_dark_mode(open_tab, server):
    tab = open_tab(server[0], 1280, 720, dark=True)
    for lesson in LESSONS["selection"], LESSONS["block"]:
        tab.choose("Lesson", lesson.title)
        tab.expect_text(".kc-lesson", lesson.question)
        tab.press("Show all")
        for part in ".kc-patch", ".kc-scene", ".kc-transport", ".kc-warnings":
            expect(tab.page.locator(part)).to_be_in_viewport(ratio=1)
    expect(tab.page.locator(".kc-patch")).to_have_css("background-color", "rgb(27, 31, 36)")
    tab.page.emulate_media(color_scheme="light")
    expect(tab.page.locator(".kc-patch")).to_have_css("background-color", "rgb(255, 255, 255)")

    phone = open_tab(server[0], 390, 800)
    expect(phone.button("Play")).to_be_in_viewport()
    phone.press("Show all")
    phone.page.get_by_text("Settings", exact=True).click()
    expect(phone.page.get_by_label("Potassium ions")).to_be_in_viewport()
    assert phone.page.evaluate("document.querySelector('.kc-app').scrollWidth") <= 390


@pytest.mark.long
def test_the_pinned_runs_fit_their_box(open_tab, server):
    tab = open_tab(server[0], 1280, 720, query="lesson=crowding&step=2&show=all")
    tab.press("Play")
    tab.wait_for_sweeps(300_000)
    tab.press("Pin run")
    tab.press("Do it for me")
    tab.expect_command("--n-k 10000")
    tab.wait_for_sweeps(1)
    tab.press("Pin run")
    tab.expect_text(".kc-table", "Na ions = 10,000")
    for width in 1280, 1101, 390:
        tab.page.set_viewport_size({"width": width, "height": 720})
        assert tab.page.locator(".kc-table").evaluate("box => box.scrollWidth <= box.clientWidth")


@pytest.mark.long
def test_tabs_are_independent_and_a_closed_one_stops(tab, open_tab, server):
    other = open_tab(server[0], query="rule=basic")
    tab.speed(1000)
    tab.press("Play")
    tab.wait_for_sweeps(10_000)
    other.press("Step")
    expect(other.sweeps_shown).to_have_text("1")
    tab.page.close()
    process, deadline = psutil.Process(server[1].pid), time.monotonic() + 90
    while process.cpu_percent(interval=1) > 3:
        assert time.monotonic() < deadline, "the server is still computing"
    addresses = {c.laddr.ip for c in process.net_connections() if c.status == "LISTEN"}
    assert addresses == {"127.0.0.1"}


@pytest.mark.long
def test_a_users_rule_and_agents(open_tab):
    rule, pore = (
        "models/my_rule.py:MyRule(places=3)",
        "models/inactivating_pore.py:InactivatingPore",
    )
    flags = (
        "--rule",
        rule,
        "--pore-class",
        pore,
        "--ion-class",
        "models/drifting_ion.py:DriftingIon",
    )
    with serving("kchannel_abm", "app", *flags, cwd=ROOT) as (address, _):
        tab = open_tab(address)
        for words in rule, f"--pore-class {pore}", "DriftingIon", "--engine agents":
            tab.expect_command(words)
        tab.type("places", "other.py:Rule")
        tab.expect_text(".kc-settings", "places cannot be 'other.py:Rule': give a number")
        tab.type("places", "2")
        tab.expect_command("MyRule(places=2)")
        tab.press("Play")
        tab.wait_for_sweeps(3)
        expect(tab.page.locator(".kc-plots")).not_to_contain_text(re.compile("theory:|- theory"))
        tab.page.close()


@pytest.mark.long
def test_a_users_scheme_and_ctrl_c_while_it_plays(browser):
    flags = "--scheme", "tests/reference/schemes/mixed.toml"
    app = serving("kchannel_abm", "app", *flags, cwd=ROOT, stderr=subprocess.PIPE, text=True)
    with app as (address, process):
        tab = Tab(browser, address)
        tab.expect_command(" ".join(flags))
        tab.press("Play")
        tab.wait_for_sweeps(3)
        process.send_signal(signal.SIGINT)
        said = process.communicate(timeout=90)[1]
        tab.page.close()
    assert (process.returncode, said) == (0, "")


@pytest.mark.long
@pytest.mark.parametrize(
    ("page", "after_a_step", "picture"),
    [
        ("app.py", "1", ".kc-ions-K"),
        ("mesa_page.py", "5", ".kc-ions-K"),
        ("mesa_grid.py", "1", "img.widget-image"),
    ],
)
def test_the_pages_for_solara_run(open_tab, page, after_a_step, picture):
    command = "solara", "run", ROOT / "visualization" / page, "--host=127.0.0.1", "--production"
    with serving(*command, "--no-check-version", stderr=subprocess.DEVNULL) as served:
        tab = open_tab(served[0], query="rule=basic" if page == "app.py" else "")
        drawn, attribute = tab.page.locator(picture), "src" if "img" in picture else "d"
        for _ in range(2):
            before = drawn.get_attribute(attribute)
            tab.page.get_by_role("button", name="Step").click()
            expect(tab.sweeps_shown).to_have_text(after_a_step)
            expect(drawn).not_to_have_attribute(attribute, before)
            tab.page.get_by_role("button", name="Reset").click()
            expect(tab.sweeps_shown).to_have_text("0")
        tab.page.close()
