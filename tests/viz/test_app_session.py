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

from harness import ROOT
from kchannel_abm.viz import export, panels, pins, plots, scheme_plots
from kchannel_abm.viz.app import cards_of
from kchannel_abm.viz.components import CARDS
from kchannel_abm.viz.lessons import LESSONS
from kchannel_abm.viz.menu import Menu
from kchannel_abm.viz.scene import VIEWS, scene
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
    alike = [pin for pin in session.pins if bool(pin.channel.scheme) == bool(seen.channel.scheme)]
    pictures = [scene(seen, view)[1] for view in VIEWS]
    pictures += [CARDS[name].draw(seen, alike) for name in cards_of(session)]
    pictures.append((scheme_plots.current_trace if seen.channel.scheme else plots.pore_trace)(seen))
    for picture in pictures:
        assert ElementTree.fromstring(picture).tag in ("svg", "p")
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
    st.tuples(st.sampled_from(["step", "pin", "reset", "next", "try", "unpin"]), st.just("")),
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
    lesson.act("view", VIEWS[0])
    assert Session(MENU, lesson.query).view == VIEWS[0]


def test_a_link_to_a_later_step_has_done_the_earlier_ones():
    session = Session(MENU, "lesson=nernst&step=3")
    assert (session.step, session.settings["voltage"], session.speed) == (2, "-100", 300_000)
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
    assert session.lesson is LESSONS["line"]


def test_the_burn_in_cures_the_start_bias():
    for burn_in, biased in ("&burn_in=0", True), ("", False):
        session = Session(MENU, f"rule=unlimited&dim=1&size=40&n_k=2000&n_na=0&p_low=1{burn_in}")
        run(session, 1000)
        assert any("uniform start" in caveat for caveat in session.player.seen.caveats) == biased


# What each lesson says of the steady state, at its start and after each change.
CLAIMS = {
    "selection": [{"selectivity": 6}, {"selectivity": 1, "mean_occupancy": 0}],
    "one-ion": [{"flux_na": 0.0027}, {"flux_na": 0.0027 / 9}],
    "crowding": [
        {"selectivity": 50, "flux_k": 0.0006, "flux_na": 1.2e-5},
        {"selectivity": 5, "flux_k": 0.0006 * 10, "flux_na": 1.2e-5 * 100, "mean_occupancy": 1},
    ],
    "places": [{"selectivity": 4, "flux_na": 0.0014}, {"selectivity": 14, "flux_na": 0.0014}],
    "depletion": [{"flux_na": 0.17}, {"flux_na": 0.17 / 65}],
    "line": [{"flux_k": 0.1}, {"flux_k": 0.2}],
    "nernst": [{"current": 5}, {"current": -1.3}, {"current": 0}],
    "block": [{"current": 12}, {"current": 4}],
    "openings": [{"open_probability": 0.5}, {"open_probability": 0.9}],
}


@pytest.mark.parametrize("name", LESSONS)
def test_a_lesson_can_be_followed_and_says_what_theory_does(name):
    session, theories = Session(MENU, f"lesson={name}"), []
    for step in session.lesson.steps:
        if step.changes or step.speed:
            session.act("try")
        session.frame()
        assert not (session.errors or session.notice)
        if step.changes or not theories:
            theories.append(session.player.seen.theory)
        session.act("next")
    for theory, claims in zip(theories, CLAIMS[name], strict=True):
        for field, about in claims.items():
            assert getattr(theory, field).value == pytest.approx(
                about, rel=0.1, abs=0.01 * (not about)
            )
    draw_everything(session)


def test_pinned_runs_stay_as_ghosts_and_rows():
    session, results = Session(MENU), []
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


def test_agents_of_the_users_own_run_and_are_named_in_what_is_taken_away(kchannel):
    pore = f"{ROOT / 'models' / 'inactivating_pore.py'}:InactivatingPore"
    ion = f"{ROOT / 'models' / 'drifting_ion.py'}:DriftingIon"
    session = Session(Menu(pore_class=pore, ion_class=ion))
    result, names = run(session, 300), {}
    session.act("pin")
    assert rows_of(session.pins)[2][0].startswith("InactivatingPore; DriftingIon; basic")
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
