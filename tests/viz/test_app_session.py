"""What the app's controls, links and lessons do, without a browser."""

import base64
import io
import json
import math
import re
import shlex
import subprocess
from urllib.parse import urlencode
from xml.etree import ElementTree

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lesson_claims import CLAIMS, number_of, numbers_in, rounding_of

from harness import ROOT
from kchannel_abm import Pore, Scheme, simulate
from kchannel_abm.viz import export, panels, pins, plots, scheme_plots
from kchannel_abm.viz.app import pictures_of
from kchannel_abm.viz.components import CARDS
from kchannel_abm.viz.lessons import LESSONS
from kchannel_abm.viz.menu import Menu
from kchannel_abm.viz.readout import readout
from kchannel_abm.viz.scene import WALKERS, scene, views_of
from kchannel_abm.viz.session import Session
from pictures import Reading, marks

MENU = Menu()
PORES = [f"{kind}:{name}" for kind, choices in MENU.pores.items() for name in choices]
LEAK = """
format = 1
[pore]
"E + K_in <-> E + K_out" = ["1e8 * exp(u)", "1e8"]
"""


def upload(session, name, text, encoding="utf-8"):
    session.act("upload", [name, base64.b64encode(text.encode(encoding)).decode()])


def run(session, sweeps):
    session.player.step(sweeps, math.inf)
    return session.player.model.result()


def rows_of(pinned, first=""):
    rows = ElementTree.fromstring(f"<div>{pins.table(pinned, first)}</div>").iter("tr")
    return [[cell.text.replace("\xa0", " ") for cell in row] for row in rows]


def notes_of(session):
    return {item["label"]: item.get("note") for item in panels.settings_panel(session)}


def draw_everything(session):
    seen = session.player.seen
    alike = [pin for pin in session.ghosts if pin.channel.kind == seen.channel.kind]
    pictures = [part for view in views_of(seen.channel) for part in scene(seen, view)[1:]]
    pictures += [CARDS[name].draw(seen, alike) for name in seen.cards]
    pictures.append((scheme_plots.current_trace if seen.channel.scheme else plots.pore_trace)(seen))
    pictures.append(f"<div>{readout(seen, (), session.run_before)}</div>")
    for picture in pictures:
        assert ElementTree.fromstring(picture).tag in ("svg", "p", "div")
        assert not re.search(r"\b(nan|inf)\b", picture)
    for panel in panels.transport, panels.settings_panel, panels.lesson_panel:
        json.dumps(panel(session), allow_nan=False)
    pins.table(session.pins)


TEXTS = [
    "",
    "0",
    "1",
    "3",
    "-1",
    "0.5",
    "41",
    "1e9",
    "1e300",
    "nan",
    "x.py:X",
    "<i>",
    "1,000",
    "9" * 400,
]
ACTIONS = st.one_of(
    st.tuples(
        st.sampled_from(["step", "pin", "reset", "next", "try", "unpin", "show"]), st.just("")
    ),
    st.tuples(st.just("pore"), st.sampled_from(PORES)),
    st.tuples(st.just("dim"), st.sampled_from("123")),
    st.tuples(st.just("speed"), st.sampled_from(["0.2", "30", "1e4"])),
    st.tuples(st.just("engine"), st.sampled_from(["auto", "agents", "events"])),
    st.tuples(st.integers(0, 30), st.sampled_from(TEXTS)),  # whichever field has that place
)


@given(st.sampled_from(PORES), st.lists(ACTIONS, min_size=3, max_size=8))
def test_no_use_of_the_controls_breaks_the_page(pore, actions):
    session = Session(MENU, pore.replace(":", "="))
    for name, value in actions:
        fields = list(session.typed)[1:]
        session.act(fields[name % len(fields)] if isinstance(name, int) else name, value)
        session.frame()
    draw_everything(session)
    again = Session(MENU, session.query)
    assert not (again.errors or again.notice)
    assert again.query == session.query


@pytest.mark.parametrize("pore", PORES)
def test_a_link_replays_the_run_even_with_a_random_seed(pore):
    session = Session(MENU)
    session.act("pore", pore)
    session.act("seed", "")
    assert not (session.errors or session.notice)
    assert run(Session(MENU, session.query), 200) == run(session, 200)


@pytest.mark.parametrize(
    ("query", "said"),
    [
        ({"rule": ROOT / "models/my_rule.py:MyRule"}, "choose one from the list"),
        ({"scheme": ROOT / "tests/reference/schemes/mixed.toml"}, "choose one from the list"),
        ({"pore_class": ROOT / "models/inactivating_pore.py:InactivatingPore"}, "was left out"),
        ({"scheme": "uploaded"}, "upload it again"),
        ({"scheme": "one_site", "scheme_on": "on * 2"}, "on cannot be 'on * 2': give a number"),
        ({"scheme": "one_site", "scheme_on": 1e15}, "Lower the rate"),
        ({"p_lwo": 0.5}, "p_low"),
        ({"size": 10**9}, "Size cannot be 1000000000: give a whole number from 1 to 201"),
        ({"speed": 7}, "In the link"),
        ({"lesson": "none"}, "choose one from the list"),
        ([("size", 3), ("size", 5)], "twice"),
        ({"seed": "1" * 9000}, "limit of 8,000"),
    ],
)
def test_a_link_is_checked_and_names_no_file(query, said):
    session = Session(MENU, urlencode(query))
    assert said in " ".join([session.notice, *session.errors.values()])
    draw_everything(session)
    assert (
        session.player.model.parameters.settings()
        == Session(MENU).player.model.parameters.settings()
    )


def test_an_error_names_the_field_and_one_limit():
    session = Session(MENU)
    for text in "5000", "9000000", "-1", "many":
        session.act("n_k", text)
        (said,) = session.errors.values()
        assert said.startswith("Potassium ions cannot be") and "from 0 to 4,050, since" in said
    session.act("n_k", "4,050")
    assert session.player.model.parameters.n_k == 4050


@pytest.mark.parametrize("name", LESSONS)
def test_a_links_settings_go_on_top_of_its_lesson(name):
    lesson = Session(MENU, f"lesson={name}")
    pore = urlencode([next(iter(lesson.settings.items()))])
    for more, changes in ("seed=5", {"seed": "5"}), ("step=2", {}), (pore, {}), ("stray=1", {}):
        session = Session(MENU, f"lesson={name}&{more}")
        assert (session.settings, session.view) == (lesson.settings | changes, lesson.view)
    lesson.act("view", WALKERS)
    assert Session(MENU, lesson.query).view == WALKERS


def test_a_link_to_a_later_step_has_done_the_earlier_ones():
    session = Session(MENU, "lesson=nernst&step=3")
    assert (session.guide.number, session.settings["voltage"], session.speed) == (
        2,
        "-100",
        300_000,
    )
    session.act("seed", "5")
    session.act("try")
    assert (session.settings["voltage"], session.settings["seed"]) == ("-59", "5")
    assert "step cannot be 9" in Session(MENU, "lesson=nernst&step=9").notice


@pytest.mark.parametrize(
    ("query", "name", "text", "said"),
    [
        ("lesson=line", "size", "1", "Size cannot be 1: .* 50 to a site, and there are 120"),
        ("lesson=line", "n_k", "1e9", "Potassium ions cannot be 1e9: .* size of 40"),
        ("lesson=places", "rule_n", "-1", "n cannot be -1: give a whole number"),
        ("n_k=20000&size=101", "engine", "agents", "Engine cannot be 'agents': .* 10,000"),
        ("lesson=block", "voltage", "1e9", "Voltage cannot be 1e9: "),
        ("lesson=block", "scheme_on", "1e300", "on cannot be 1e300: "),
        ("lesson=block", "k_in", "1e5", "Potassium inside cannot be 1e5: that is 80,155 ions"),
    ],
)
def test_an_error_is_at_the_field_that_was_changed_and_echoes_it(query, name, text, said):
    session = Session(MENU, query)
    session.act(name, text)
    assert list(session.errors) == [name] and re.match(said, session.errors[name])


def test_a_parameter_is_explained_by_its_comment(tmp_path):
    assert notes_of(Session(MENU, "scheme=bk"))["ca"] == "calcium inside, mM"
    for choice in MENU.pores["scheme"].values():
        assert all(choice.notes[name] for name in choice.numbers())
    text = f'{LEAK}[parameters] # no\r\n"a" = 1 #\t<b> #2\r\nb = 2\n# no\nc = 3 # {"x" * 900}'
    (path := tmp_path / "mine.toml").write_bytes(text.encode())
    upload(session := Session(Menu()), "mine.toml", text)
    for each in session, Session(Menu(scheme=f"{path}(b=3)")):
        assert [notes_of(each)[name] for name in "abc"] == ["<b> #2", "", "x" * 200 + "…"]


def test_the_size_follows_the_dimensions():
    session = Session(MENU, "lesson=line")
    for dim, size in ("2", 41), ("3", 41), ("1", 41):
        session.act("dim", dim)
        assert (session.errors, session.player.model.parameters.size) == ({}, size)
    assert session.guide.lesson is LESSONS["line"]


def test_the_burn_in_removes_the_start_bias():
    for burn_in, biased in ("&burn_in=0", True), ("", False):
        session = Session(MENU, f"rule=unlimited&dim=1&size=40&n_k=2000&n_na=0&p_low=1{burn_in}")
        run(session, 1000)
        assert any("uniform start" in caveat for caveat in session.player.seen.caveats) == biased


@pytest.mark.parametrize("name", LESSONS)
def test_every_number_in_a_lesson_is_theorys_even_if_the_reader_only_turns_the_pages(name):
    session, theories = Session(MENU, f"lesson={name}"), []
    for step, claims in zip(LESSONS[name].steps, CLAIMS[name], strict=True):
        assert numbers_in(step.text) == [quoted for quoted, _ in claims]
        session.frame()
        assert not (session.errors or session.notice or session.player.seen.cell_caveats)
        assert session.guide.holds_for(session.settings)
        theories.append(session.player.seen.theory)
        for quoted, (kind, field) in claims:
            value = number_of(quoted)
            if kind == "result":
                assert not step.changes
                assert abs(getattr(theories[-1], field).value - value) <= rounding_of(quoted)
            elif kind in ("times", "smaller"):
                ratio = getattr(theories[-1], field).value / getattr(theories[0], field).value
                assert ratio == pytest.approx(value if kind == "times" else 1 / value, rel=0.1)
        session.act("next")
    draw_everything(session)


def test_a_full_table_of_pins_does_not_stop_a_lesson():
    session = Session(MENU, "lesson=block&step=2")
    before = run(session, 1000)
    for _ in range(13):
        session.act("pin")
    assert "holds 12 runs" in session.notice
    pinned = session.pins
    session.act("try")
    assert (session.settings["na_in"], session.notice, session.pins) == ("30", "", pinned)
    assert [ghost.latest for ghost in session.ghosts] == [before]


def test_a_lesson_uses_the_built_ins_own_numbers():
    session = Session(Menu(scheme="sodium_block(plug=0)"), "lesson=block")
    assert session.player.seen.channel == Session(MENU, "lesson=block").player.seen.channel


def test_a_lesson_owns_up_to_other_settings_and_restores_its_own():
    def alerts():
        return [item for item in panels.lesson_panel(session) if item["kind"] == "alert"]

    session = Session(MENU, "lesson=block&step=2")
    for name, text in ("seed", "7"), ("na_in", "10"), ("na_in", "3e1"):
        session.act(name, text)
        assert not alerts()
    model = session.player.model
    session.act("next")
    assert session.player.model is model  # the reader's own run goes on
    session.act("scheme_plug", "0")
    assert alerts()
    session.act("size", "nonsense")
    session.act("restore")
    assert not (alerts() or session.errors)
    assert session.settings == Session(MENU, "lesson=block&step=3&seed=7").settings
    session.act("back")
    assert session.settings["na_in"] == "0"


@pytest.mark.parametrize("name", LESSONS)
def test_a_lesson_shows_little_and_keeps_theory_for_its_last_step(name):
    def theory_is_shown():
        seen = session.player.seen
        cards = [CARDS[card].draw(seen, ()) for card in seen.cards if card not in ("curve", "iv")]
        lines = re.search(r'points="[^"]+" class="[^"]*kc-theory', "".join(cards))
        assert bool(lines) == ("theory" in readout(seen))
        return bool(lines)

    session = Session(MENU, f"lesson={name}")
    assert len(panels.transport(session)) <= 2 and len(pictures_of(session)) <= 2
    assert not theory_is_shown()
    session.act("show")
    assert theory_is_shown() and len(pictures_of(session)) >= 4
    assert Session(MENU, session.query).shows_all
    session = Session(MENU, f"lesson={name}&step={len(LESSONS[name].steps)}")
    assert theory_is_shown()


def test_a_released_link_gives_its_run():
    query = (
        "scheme=sodium_block&voltage=100&k_in=150&k_out=150&na_in=30&na_out=0&size=11&dim=3"
        "&engine=auto&seed=1&scheme_on=8e8&scheme_off=1e8&speed=1000&view=Na+density"
        "&lesson=block&step=3"
    )
    session = Session(MENU, query)
    assert not (session.errors or session.notice) and session.view == "Na density"
    same = {"scheme": "sodium_block", "voltage": 100, "na_in": 30, "size": 11, "burn_in": 400}
    assert run(session, 500) == simulate(**same, engine="numpy", sweeps=500, seed=1)


def test_any_ion_and_both_sides_are_settings_that_links_and_commands_carry(kchannel):
    query = "scheme=mole_fraction&k_in=100&rb_in=50&rb_out=20&rb_mobility=0.5&outside=diffusing"
    session = Session(MENU, f"{query}&view=Rb+density")
    assert not (session.errors or session.notice) and session.view == "Rb density"
    result = run(session, 5000)
    assert "Rb flux" in readout(session.player.seen) and "Rb inside (mM)" in notes_of(session)
    command = shlex.split(" ".join(export.command_words(session.player.model, session.texts)))
    assert json.loads(kchannel(*command[1:], "--json").out)["exits_rb"] == result.exits_rb > 0
    session.act("pin")
    session.act("rb_out", "1e5")
    assert re.match("Rb outside cannot be 1e5: that is 80,155 ions", session.errors["rb_out"])
    session.act("pore", "scheme:squid")
    session.act("conductance", "12")
    assert not session.errors and session.view == WALKERS
    run(session, 100)
    session.act("pin")
    assert "--conductance 12" in export.command_words(session.player.model, session.texts)
    draw_everything(session)


def test_a_rate_that_fails_at_a_voltage_nobody_asked_for_is_reported():
    gate = {"C <-> O": ["10 * (20 - V)", "10 * (V + 60)"]}
    scheme = Scheme(pore={"E + K_in -> E + K_out": 1e8}, gate=gate, open=["O"])
    session = Session(Menu(scheme=scheme))
    assert "at 50 mV" in session.notice and session.settings["voltage"] == "0"
    seen = session.player.seen
    seen.curve = list(seen.curve_points())
    assert "22 points are missing" in CARDS["iv"].draw(seen, ())
    assert "cannot be stepped from −80 mV" in CARDS["sum"].draw(seen, ())
    assert not Session(Menu(scheme=scheme), "voltage=10").notice


def test_a_likely_slip_is_on_the_page_before_play():
    gate = {"C -> I": 100, "O -> C": 100}
    scheme = Scheme(pore={"E + K_in -> E + K_out": 1e8}, gate=gate, open=["O"])
    seen = Session(Menu(scheme=scheme)).player.seen
    assert re.search("⚠[^<]*never", readout(seen))


@pytest.mark.parametrize("engine", ["agents", "numpy", "events"])
def test_a_pore_class_runs_on_every_engine(engine):
    pore = f"{ROOT / 'models' / 'inactivating_pore.py'}:InactivatingPore"
    session, names = Session(Menu(pore_class=pore), f"engine={engine}"), {}
    result = run(session, 300)
    exec(export.python_text(session.player.model, session.texts), names)
    assert names["result"] == result and result.engine == engine
    draw_everything(session)


def test_a_pore_that_needs_the_grid_says_so_on_another_engine():
    class Looking(Pore):
        def choose_affinity(self):
            assert self.model.grid.width
            return super().choose_affinity()

    session = Session(Menu(pore_class=Looking))
    session.act("engine", "numpy")
    assert "Only the agent engine has model.grid" in session.notice
    assert session.player.model.engine == "agents"


def test_a_scheduler_class_is_run_exported_pinned_and_has_no_theory(kchannel, tmp_path):
    (path := tmp_path / "late.py").write_text(
        "from kchannel_abm import SweepScheduler\n"
        "class Late(SweepScheduler):\n"
        "    def step(self):\n"
        "        self.gate()\n"
        "        self.serve(self.move())\n"
        "        self.release()\n"
    )
    menu = Menu(scheduler_class=f"{path}:Late")
    session, names = Session(menu, "p_low=0.3"), {}
    result = run(session, 300)
    assert result == run(Session(menu, session.query), 300)
    assert result != run(Session(MENU, "p_low=0.3&engine=agents"), 300)
    session.act("pin")
    assert rows_of(session.pins)[2][0].startswith("Late; basic")
    assert "theory:" not in readout(session.player.seen) and not session.lessons
    exec(export.python_text(session.player.model, session.texts), names)
    assert names["result"] == result
    command = shlex.split(" ".join(export.command_words(session.player.model, session.texts)))
    assert json.loads(kchannel(*command[1:], "--json").out)["exits_k"] == result.exits_k > 0
    session.act("engine", "events")
    assert "choose from agents" in session.errors["engine"]


def test_pinned_runs_stay_as_ghosts_and_rows():
    session, results = Session(MENU, "rule=basic"), []
    session.act("pin")
    assert "nothing to pin" in session.notice
    for ions in "20", "40":
        session.act("n_k", ions)
        results += [[run(session, 500) for _ in range(4)]]
        session.act("pin")
    session.act("p_low", "1")
    reading = Reading(plots.selectivity_plot(session.player.seen, session.pins))
    for ghost, history in zip(marks(reading.svg, "polyline", "kc-ghost"), results, strict=True):
        assert reading.shows(ghost, *plots.columns(history, "sweep", "selectivity"))
    heads, _, settings, *_ = rows_of(session.pins)
    assert heads == ["Run", "Selectivity", "K flux", "Na flux"]
    assert settings == ["basic; p = 0.1; K ions = 20; 2,000 sweeps"]
    assert rows_of(session.pins, "flux_na")[0][1] == "Na flux"
    table = pd.read_csv(io.StringIO(pins.as_csv(session.pins)))
    assert table[["run", "n_k", "exits_k"]].to_numpy().tolist() == [
        ["A", 20, results[0][-1].exits_k],
        ["B", 40, results[1][-1].exits_k],
    ]


def test_the_voltage_changes_without_a_restart_and_tables_say_so():
    session = Session(MENU, "scheme=one_site")
    run(session, 100)
    model, clock = session.player.model, session.player.model.clock
    session.act("voltage", "−80")
    assert session.player.model is model
    assert (model.parameters.voltage, model.clock) == (-80, clock)
    run(session, 100)
    assert pd.read_csv(io.StringIO(export.run_csv(model, session.texts)))[
        "voltage_was_changed"
    ].all()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_upload_is_data_and_its_command_replays_it(encoding, kchannel, tmp_path, monkeypatch):
    session = Session(Menu())
    upload(session, "=my pore.toml", LEAK, encoding)
    result = run(session, 2000)
    session.act("pin")
    assert pd.read_csv(io.StringIO(pins.as_csv(session.pins)))["scheme"][0].startswith("'=")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "=my pore.toml").write_text(LEAK, encoding)
    command = shlex.split(" ".join(export.command_words(session.player.model, session.texts)))
    assert json.loads(kchannel(*command[1:], "--json").out)["current"] == result.current != 0


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("pore = [", "mine.toml"),
        (LEAK.replace("exp(u)", "open(1)"), "open"),
        ("#" * 1_000_001, "1 MB"),
    ],
    ids=["not TOML", "not a rate", "too long"],
)
def test_a_bad_upload_is_explained_and_the_run_stays(text, said):
    session = Session(Menu())
    model = session.player.model
    upload(session, "mine.toml", text)
    assert said in session.notice and session.player.model is model


def test_classes_of_the_users_own_run_and_are_named_in_what_is_taken_away(kchannel):
    pore = f"{ROOT / 'models' / 'inactivating_pore.py'}:InactivatingPore"
    ion = f"{ROOT / 'models' / 'drifting_ion.py'}:DriftingIon"
    session = Session(Menu(pore_class=pore, ion_class=ion))
    result, names = run(session, 300), {}
    session.act("pin")
    assert rows_of(session.pins)[2][0].startswith("DriftingIon; InactivatingPore; basic")
    assert any(label.startswith("Your InactivatingPore") for label in notes_of(session))
    exec(export.python_text(session.player.model, session.texts), names)
    assert names["result"] == result
    command = shlex.split(" ".join(export.command_words(session.player.model, session.texts)))
    assert json.loads(kchannel(*command[1:], "--json").out)["exits_k"] == result.exits_k > 0


@given(st.text("a \\\"'$(,é", min_size=1, max_size=8))
def test_commands_are_quoted_for_the_systems_shell(word):
    assert shlex.split(export.quoted(word, windows=False)) == [word]
    if " " in word:  # Python quotes only those
        assert export.quoted(word, windows=True) == subprocess.list2cmdline([word])
    assert export.quoted("capacity(2)", windows=True) == '"capacity(2)"'


def test_a_gate_starts_at_a_speed_that_shows_it():
    chosen = Session(MENU, "rule=basic")
    chosen.act("pore", "scheme:squid")
    for session in chosen, Session(MENU, "scheme=squid&voltage=20"), Session(Menu(scheme="squid")):
        assert session.player.model.engine == "events"
        assert 0 < run(session, 100 * session.speed).open_probability < 1
    chosen.act("pore", "rule:basic")
    assert chosen.speed == 1
    assert Session(MENU, "lesson=openings&seed=2").speed == LESSONS["openings"].speed


@pytest.mark.parametrize(("speed", "too_slow"), [(1, True), (10**6, False)])
def test_a_warning_asks_for_speed_where_playing_on_cannot_help(speed, too_slow):
    session = Session(MENU, f"scheme=squid&voltage=20&speed={speed}")
    run(session, 40)
    words = readout(session.player.seen)
    assert ("Raise the speed, and play on" in words) == too_slow != ("Play on" in words)


def test_a_plugged_pore_shows_no_current():
    session, states = Session(MENU, "lesson=drug&step=3"), set()
    for _ in range(30):
        run(session, 10**6)
        _, drawing, caption = scene(session.player.seen, WALKERS)
        states.add(shut := not session.player.model.scheme_state.level)
        assert ("no current now" in caption) == shut
        assert not (shut and marks(drawing, "circle", "kc-spark"))
    assert states == {True, False}


def test_the_iv_curve_keeps_its_points_across_engines_and_beside_an_earlier_curve():
    session = Session(MENU, "lesson=nernst")
    run(session, 5000)
    session.act("next")
    for _ in range(2):
        session.act("next")
        run(session, 300_000)
    assert set(session.player.seen.earlier) == {0, -100}
    session.act("scheme_off", "3e8")
    drawing = scheme_plots.iv_plot(session.player.seen, session.ghosts)
    assert set(session.run_before.earlier) == {0, -100}
    assert marks(drawing, "path", "kc-ink", "kc-ghost")
