"""The app in a real Chromium."""

import json
import os
import shlex
import signal
import subprocess
import time

import pandas as pd
import psutil
import pytest
from playwright.sync_api import expect

from browser import CHROMIUM, Tab, chromium, serving
from harness import ROOT
from kchannel_abm import NumpyModel, Species

pytestmark = pytest.mark.skipif(not (CHROMIUM or os.environ.get("CI")), reason="install Chromium")


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    log = tmp_path_factory.mktemp("app") / "log"
    with log.open("w") as file:
        with serving("kchannel_abm", "app", cwd=log.parent, stderr=file) as served:
            yield served
        assert "Traceback" not in log.read_text()


@pytest.fixture
def open_tab(browser):
    tabs = []
    yield lambda *where: tabs.append(Tab(browser, *where)) or tabs[-1]
    for tab in tabs:
        tab.page.close()
        assert tab.problems == []


@pytest.fixture
def tab(open_tab, server):
    return open_tab(server[0])


def drawn_ions(tab, species):
    return tab.page.locator(f".kc-ions-{species}").get_attribute("d").count("M")


def test_step_play_pause_and_download(tab, kchannel):
    assert (drawn_ions(tab, "K"), drawn_ions(tab, "Na")) == (20, 20)
    tab.press("Step")
    expect(tab.sweeps_shown).to_have_text("1")
    tab.slide("speed", 0.5)
    tab.press("Play")
    tab.wait_for_sweeps(3000)
    tab.pause()
    tab.page.wait_for_timeout(500)
    sweeps = tab.sweeps()
    tab.page.wait_for_timeout(500)
    assert tab.sweeps() == sweeps

    model = NumpyModel(size=9, n_k=20, p_low=0.1, rng=1)
    model.advance(sweeps)
    result = model.result()
    expect(tab.page.locator(".kc-sweeps")).to_contain_text(
        f"{result.exits_k:,} K and {result.exits_na:,} Na"
    )
    assert drawn_ions(tab, "K") == len(model.positions(Species.K))
    assert tab.page.locator(".kc-spark").count() > 0
    assert tab.page.locator(".kc-bound").count() == len(model.bound)
    tab.page.wait_for_function(
        "document.querySelector('.kc-curve').getAttribute('d').split('M').length == 11"
    )
    assert tab.page.locator(".kc-live").get_attribute("d").count("M") == 1

    with tab.page.expect_download() as download:
        tab.press("Download CSV")
    last = pd.read_csv(download.value.path()).iloc[-1]
    assert (last["sweep"], last["exits_k"], last["size"]) == (sweeps, result.exits_k, 9)
    command = shlex.split(tab.page.locator(".kc-command").inner_text())
    assert json.loads(kchannel(*command[1:], "--json").out)["exits_k"] == result.exits_k
    tab.page.get_by_text("The same in Python").click()
    names = {}
    exec(tab.page.locator(".kc-python").text_content(), names)
    assert names["result"] == result


def test_reset_keeps_the_settings_however_often(tab):
    tab.type("Size", "5")
    tab.type("Potassium ions", "7")
    tab.slide("p_low", 1)
    tab.choose("rule", "capacity")
    tab.type("n", "2")
    for _ in range(3):
        tab.expect_command("--size 5 --dim 2 --n-k 7 --n-na 20 --p-low 1.0 --rule 'capacity(2)'")
        tab.press("Step")
        expect(tab.sweeps_shown).to_have_text("1")
        tab.press("Reset")
        expect(tab.sweeps_shown).to_have_text("0")
        assert drawn_ions(tab, "K") == 7


def test_a_bad_setting_is_explained_and_the_run_stays(tab):
    tab.press("Step")
    for label, control, text, message in (
        ("Potassium ions", "n_k", "900000", "up to 4,050"),
        ("low_dwell", "low_dwell", "0.5", "at least 1"),
        ("Seed", "seed", "<img src=x>", "<img src=x>"),
        ("Size", "size", "10", "odd size"),
        ("Size", "size", "999", "1 to 201"),
    ):
        tab.type(label, text)
        expect(tab.page.locator(f".kc-{control} .v-messages")).to_contain_text(message)
        assert (tab.sweeps(), drawn_ions(tab, "Na")) == (1, 20)


def test_typing_survives_the_frames_of_a_play(tab):
    tab.press("Play")
    field = tab.page.get_by_label("Sodium ions")
    field.fill("")
    field.press_sequentially("123", delay=200)
    field.blur()
    tab.expect_command("--n-na 123")


def test_every_preset_and_engine_plays(tab):
    tab.press("Play")
    for preset, flags, mark, sweeps in (
        ("Follow one ion", "--size 3", ".kc-ions-K", 2),
        ("Physiological cell", "--n-k 100 ", ".kc-ions-K", 1000),
        ("Crowded cell", "--n-k 10000", ".kc-membrane", 10),
        ("Multi-ion pore", "capacity(4)", ".kc-ions-Na", 10),
        ("Depletion", "--size 31", ".kc-density", 10),
        ("One dimension", "--dim 1", ".kc-ions-K", 10),
    ):
        tab.press(preset)
        tab.expect_command(flags)
        tab.wait_for_sweeps(sweeps)
        expect(tab.page.locator(mark)).to_have_count(1)
    tab.press("K density")
    expect(tab.page.locator("polygon.kc-density")).to_have_count(1)
    for engine in "agents", "events":
        tab.choose("engine", engine)
        tab.expect_command(f"--engine {engine}")
        tab.wait_for_sweeps(30)
    expect(tab.page.locator(".kc-scene")).to_contain_text("no positions")


def test_tabs_are_independent_and_a_closed_one_stops(tab, open_tab, server):
    phone = open_tab(server[0], 390, 800)
    assert phone.page.evaluate("document.querySelector('.kc-app').scrollWidth") <= 390
    tab.slide("speed", 1)
    tab.press("Play")
    tab.wait_for_sweeps(10_000)
    phone.press("Step")
    expect(phone.sweeps_shown).to_have_text("1")
    tab.page.close()
    process, deadline = psutil.Process(server[1].pid), time.monotonic() + 30
    while process.cpu_percent(interval=1) > 10:
        assert time.monotonic() < deadline, "the server is still computing"
    addresses = {c.laddr.ip for c in process.net_connections() if c.status == "LISTEN"}
    assert addresses == {"127.0.0.1"}


def test_a_users_rule(open_tab):
    rule = "models/my_rule.py:MyRule(places=3)"
    with serving("kchannel_abm", "app", "--rule", rule, cwd=ROOT) as (address, _):
        tab = open_tab(address)
        tab.expect_command(rule)
        tab.type("places", "other.py:Rule")
        expect(tab.page.locator(".kc-settings")).to_contain_text("places must be a number")
        tab.type("places", "2")
        tab.expect_command("MyRule(places=2)")
        tab.page.close()


def test_ctrl_c_stops_a_playing_server_quietly(browser):
    with serving("kchannel_abm", "app", stderr=subprocess.PIPE, text=True) as (address, process):
        tab = Tab(browser, address)
        tab.press("Play")
        tab.wait_for_sweeps(3)
        process.send_signal(signal.SIGINT)
        said = process.communicate(timeout=60)[1]
        tab.page.close()
    assert (process.returncode, said) == (0, "")


@pytest.mark.parametrize(("page", "after_a_step"), [("app.py", "1"), ("mesa_page.py", "5")])
def test_the_pages_for_solara_run(open_tab, page, after_a_step):
    command = "solara", "run", ROOT / "visualization" / page, "--host=127.0.0.1"
    with serving(
        *command, "--production", "--no-check-version", stderr=subprocess.DEVNULL
    ) as served:
        tab = open_tab(served[0])
        for _ in range(2):
            tab.page.get_by_role("button", name="Step").click()
            expect(tab.sweeps_shown).to_have_text(after_a_step)
            tab.page.get_by_role("button", name="Reset").click()
            expect(tab.sweeps_shown).to_have_text("0")
        assert drawn_ions(tab, "Na") in (20, 30)
        tab.page.close()
