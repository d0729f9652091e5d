"""The app's pictures against their data, and its components, without a browser."""

import base64
import gc
import io
import math
import os
import queue
import re
import socket
import time
import weakref
from dataclasses import replace
from unittest.mock import MagicMock
from xml.etree import ElementTree

import numpy as np
import pytest
import solara
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from solara.widgets import HTML

from browser import free_port
from harness import ROOT, python
from kchannel_abm import (
    AgentModel,
    EventModel,
    Ion,
    NumpyModel,
    Pore,
    Scheme,
    Species,
    SweepScheduler,
    simulate,
    viz,
)
from kchannel_abm.analysis import dwell_times
from kchannel_abm.pores.rules.variants import Capacity
from kchannel_abm.theory import predict
from kchannel_abm.viz import plots, scheme_plots, server, versions
from kchannel_abm.viz.components import CARDS
from kchannel_abm.viz.curve import current_curve, selectivity_curve
from kchannel_abm.viz.diagram import diagram
from kchannel_abm.viz.membrane import EDGE, OUTER_WALL, SIDE, WALL
from kchannel_abm.viz.player import Player
from kchannel_abm.viz.scene import K_DENSITY, WALKERS, scene
from kchannel_abm.viz.svg import Axis, Plot
from kchannel_abm.viz.traces import DWELL_EDGES
from kchannel_abm.viz.watch import HISTORY, watch
from kchannel_abm.viz.wording import lasting, measured, plain
from pictures import Reading, corners, marks

K_INSIDE = Species.K, True


def played(model, sweeps, frames):
    """However busy the machine, every frame has all its sweeps."""
    player = Player(model)
    for _ in range(frames):
        player.step(sweeps, math.inf)
    return player


def shown(element):
    _, context = solara.render(element, handle_error=False)
    html = "".join(widget.unsafe_innerHTML or "" for widget in context.find(HTML).widgets)
    context.close()
    return html


@given(st.lists(st.floats(-1, 1), min_size=1, max_size=9), st.integers(-12, 12))
def test_a_plot_holds_every_value_where_its_axes_say(shares, power):
    x, y = np.arange(len(shares)), np.round(shares, 6) * 10.0**power
    plot = Plot(Axis("x", 0, 1), Axis("y", 0))
    plot.line(x, y, "kc-K")
    reading = Reading(plot.svg(""))
    (line,) = marks(reading.svg, "polyline")
    assert reading.shows(line, x, y)
    assert corners(line)[1].min() >= 22 and corners(line)[1].max() <= 156


def test_early_selectivities_far_above_theory_are_drawn_as_they_are():
    seen = played(
        NumpyModel(size=40, dim=1, n_k=120, p_low=0.01, rule="unlimited", rng=1), 40, 40
    ).seen
    sweeps, values = plots.columns(seen.history, "sweep", "selectivity")
    reading = Reading(plots.selectivity_plot(seen))
    (line,) = marks(reading.svg, "polyline", "kc-selectivity")
    assert np.nanmax(values) > 1.6 * seen.theory.selectivity.value
    assert reading.shows(line, sweeps, values)
    assert not reading.shows(line, sweeps, np.minimum(values, 0.95 * np.nanmax(values)))

    reading = Reading(plots.flux_plot(seen))
    for name in "flux_k", "flux_na":
        (line,) = marks(reading.svg, "polyline", f"kc-{name}")
        assert reading.shows(line, *plots.columns(seen.history, "sweep", name))


def test_the_density_on_a_line_is_a_parabola():
    model = NumpyModel(size=20, dim=1, n_k=400, n_na=0, p_low=1, burn_in=1000, rng=1)
    seen = played(model, 100, 150).seen
    (area,) = marks(scene(seen, K_DENSITY)[1], "polygon")
    heights = WALL - corners(area)[1, 1:-1:2]
    assert heights / heights.mean() == pytest.approx(
        seen.visits[K_INSIDE] / seen.visits[K_INSIDE].mean(), abs=1e-3
    )

    # Ions come back evenly, so the flow across each bond is in proportion to the sites behind it.
    sites = np.arange(20)
    exact = 20 * 21 - sites * (sites + 1)
    noise = 1 / math.sqrt(
        seen.visits[K_INSIDE].mean() / 20
    )  # a sample is worth a twentieth at worst
    assert heights / heights.mean() == pytest.approx(exact / exact.mean(), abs=4.5 * noise)


def test_the_density_is_no_comb_at_an_even_speed():
    """The lead of the even sites over the odd, against looking after every 24th sweep alone."""
    leads = []
    for seed in range(8):
        keywords = {"size": 40, "dim": 1, "n_k": 120, "n_na": 0, "p_low": 1, "rng": seed}
        strided = NumpyModel(**keywords)
        for _ in range(10):
            strided.advance(24)
            watch(strided)
        both = (
            played(NumpyModel(**keywords), 24, 10).seen.visits[K_INSIDE],
            watch(strided).visits[K_INSIDE],
        )
        leads.append([visits @ (-1) ** np.arange(40) / visits.sum() for visits in both])
    ours, combed = np.std(leads, axis=0)
    assert ours < combed / 4


def test_the_density_in_a_square_can_be_read_by_its_key():
    seen = played(NumpyModel(size=7, n_k=200, p_low=1, rng=1), 50, 20).seen
    (address,), _, caption = scene(seen, K_DENSITY)
    shades = np.array(Image.open(io.BytesIO(base64.b64decode(address.partition(",")[2]))))
    low, high = (float(label.text) for label in marks(caption, "b", "kc-key"))
    read = low + (shades.T - 1) / 254 * (high - low)
    assert read == pytest.approx(
        seen.visits[K_INSIDE] / seen.visits[K_INSIDE].mean(), abs=(high - low) / 250
    )
    assert np.unravel_index(read.argmin(), read.shape) == (6, 3)


def test_each_ion_of_a_cube_is_drawn_on_its_site_seen_from_the_side():
    model = NumpyModel(scheme="sodium_block", size=7, na_in=50, voltage=100, rng=1)
    _, drawing, caption = scene(played(model, 100, 3).seen, WALKERS)
    for species in Species:
        (ions,) = marks(drawing, "path", f"kc-ions-{species}")
        assert np.array_equal(
            (corners(ions).T - EDGE) // (SIDE / 7), model.positions(species)[:, :2]
        )
    assert len(marks(drawing, "path", "kc-bound")) == len(model.bound) > 0
    assert all(word in caption for word in ("inside", "outside", "stirred bath", "3D"))
    assert "stand-ins" not in caption


def side_of(drawing, side):
    return ElementTree.tostring(*marks(drawing, "g", side), "unicode")


def test_any_ion_is_drawn_on_its_site_on_either_side():
    mixture = {"rb_in": 50, "rb_out": 100, "outside": "diffusing"}
    model = NumpyModel(scheme="mole_fraction", size=7, **mixture, rng=1)
    _, drawing, caption = scene(played(model, 100, 3).seen, WALKERS)
    for side in "inside", "outside":
        for ion in "K", "Rb":
            (ions,) = marks(side_of(drawing, side), "path", f"kc-ions-{ion}")
            sites = (corners(ions).T - EDGE) // (SIDE / 7)
            assert np.array_equal(sites, model.positions(ion, side)[:, :2])
    assert "stirred" not in caption


@pytest.mark.parametrize(("voltage", "inward"), [(-100, True), (-20, False), (60, False)])
def test_the_plume_and_the_charge_go_with_the_current_and_the_voltage(voltage, inward):
    model = EventModel(scheme="one_site", size=11, k_out=15, voltage=voltage, rng=1)
    _, drawing, caption = scene(played(model, 300_000, 10).seen, WALKERS)
    assert (model.result().current < 0) == inward == ("current inward" in caption)
    rings = [float(ring.get("cx")) for ring in marks(drawing, "circle", "kc-spark")]
    assert rings and all(x < WALL if inward else x > OUTER_WALL for x in rings)
    (inner,) = marks(drawing, "path", "kc-inner", "kc-minus" if voltage < 0 else "kc-plus")
    assert inner.get("d").count("M") == abs(voltage) / 10
    (walkers,) = marks(side_of(drawing, "inside"), "path", "kc-ions-K")
    (bath,) = marks(side_of(drawing, "outside"), "path", "kc-bath-K")
    assert [corners(ions).shape[1] for ions in (walkers, bath)] == [model.parameters.n_k, 12]
    assert "slow stand-ins" in caption


def test_the_plume_has_each_ion_in_its_share_and_no_blocker():
    player, rings = Player(EventModel(n_k=100, p_low=0.01, rng=1)), []
    for _ in range(100):
        player.step(300_000, math.inf)
        rings += player.seen.sparks.frames[0]
    now, sodium = player.model.result(), sum(species is Species.NA for species, _ in rings)
    expected = len(rings) * now.exits_na / (now.exits_k + now.exits_na)
    assert len(rings) == 300 and abs(sodium - expected) < 4.5 * math.sqrt(expected)

    player = Player(EventModel(scheme="blocker", size=5, b_out=1, rng=1))
    for _ in range(100):
        player.step(50_000, math.inf)
        assert all(species is Species.K for species, _ in player.seen.sparks.frames[0])
    assert player.model.result().entries_b > 10
    assert "B is more dilute than its one dot" in scene(player.seen, WALKERS).caption


def test_waiting_for_other_tabs_does_not_shrink_a_frame(monkeypatch):
    model = NumpyModel(size=9, n_k=5, p_low=0.1, rng=1)
    player, advance, lengths = Player(model), model.advance, []

    def after_a_wait(*arguments, **keywords):
        time.sleep(0.01)
        advance(*arguments, **keywords)

    monkeypatch.setattr(model, "advance", after_a_wait)
    for _ in range(8):
        before = model.sweep
        player.frame(30)
        lengths.append(model.sweep - before)
    assert max(lengths[-4:]) >= 30 and player.seen.pace > 0
    time.sleep(0.3)
    player.frame(10)
    assert 20 <= model.sweep - sum(lengths) <= 50  # a late frame makes up for those it missed


def test_a_gate_is_drawn_by_its_parts():
    player, met = Player(EventModel(scheme="kv1_1", size=3, voltage=-30, rng=1)), set()
    for _ in range(10):
        player.step(10**8, math.inf)
        drawing, state = diagram(player.seen), player.model.scheme_state.gate
        m, h, pore = (label.text for label in marks(drawing, "text", "kc-chain"))
        assert (h, pore) == ("h: 2 copies", "pore: ohmic, 10 pS")
        up = int(state[-1])
        assert state == f"{m.replace(': ', '.')} h.up={up}"
        beads = [corners(row).shape[1] for row in marks(drawing, "path", "kc-copies")]
        assert beads == [n for n in (2 - up, up) if n]
        met.add(state)
    assert len(met) > 1 and len(marks(drawing, "g", "kc-state")) == 4


def test_a_sublevel_narrows_the_pore_and_carries_its_own_current():
    gate, leak = {"O -> Sub": 1e8}, {"E + K_in -> E + K_out": 1e8}
    scheme = Scheme(pore=leak, gate=gate, open={"O": 1, "Sub": 0.4})
    seen = played(EventModel(scheme=scheme, size=11, rng=1), 1000, 1).seen
    assert "open to 0.4" in scene(seen, WALKERS).caption and "level 0.4" in diagram(seen)
    reading = Reading(scheme_plots.sum_plot(seen))
    currents = reading.values(*marks(reading.svg, "polyline", "kc-theory"))[1]
    assert currents[-1] == pytest.approx(seen.theory.current.value, abs=0.005)


def test_a_rules_patch_clamp_has_the_recordings_exits(engine):
    keywords = {"size": 3, "n_k": 30, "p_low": 0.2, "rng": 1}
    drawing = plots.pore_trace(played(engine(**keywords), 50, 3).seen)
    recording = engine(**keywords).record(150)
    for species in Species:
        exits = recording["sweep"][recording[f"exits_{species}".lower()] > 0]
        (ticks,) = marks(drawing, "path", f"kc-{species}")
        assert len(exits) and ((corners(ticks)[0] - 62) / 568 * 201).round().tolist() == list(exits)


def test_the_current_trace_adds_up_to_the_runs_current_at_each_voltage():
    player = played(EventModel(scheme="one_site", size=11, voltage=100, rng=1), 30_000, 20)
    before = player.model.result().current
    player.set_voltage("-50")
    for _ in range(20):
        player.step(30_000, math.inf)
    reading = Reading(scheme_plots.current_trace(player.seen))
    times, currents = reading.values(*marks(reading.svg, "polyline", "kc-samples"))
    assert times[-1] == pytest.approx(1_200_000 * player.seen.channel.dt, rel=0.01)
    assert currents[:120].mean() == pytest.approx(before, abs=0.02)
    assert currents[120:].mean() == pytest.approx(player.model.result().current, abs=0.02)
    assert [flag.text for flag in marks(reading.svg, "text", "kc-flag")] == ["−50 mV", "100 mV"]

    player.seen.curve = list(current_curve(player.seen.channel))
    reading = Reading(scheme_plots.iv_plot(player.seen))
    assert reading.shows(*marks(reading.svg, "path", "kc-dots", "kc-earlier"), 100, before)
    assert reading.shows(
        *marks(reading.svg, "path", "kc-dots", "kc-live"), -50, player.seen.latest.current
    )
    volts, currents = reading.values(*marks(reading.svg, "polyline", "kc-curve"))
    expected = predict(scheme="one_site", size=11, voltage=100).current.value
    assert np.interp(100, volts, currents) == pytest.approx(expected, abs=0.05)


def test_the_histogram_has_the_recordings_dwells():
    keywords = {
        "scheme": "hodgkin_huxley",
        "size": 3,
        "k_in": 0,
        "k_out": 0,
        "voltage": -20,
        "rng": 1,
    }
    seen = played(EventModel(**keywords), 10**9, 10).seen
    recording = EventModel(**keywords).record(10**10)
    reading = Reading(scheme_plots.dwell_plot(seen), log="x")
    for state, colour in ("open", "kc-open"), ("shut", "kc-ink"):
        whole = dwell_times(recording, state).query("not (cut_start or cut_end)")
        counts = np.histogram(whole["length"] * seen.channel.dt, DWELL_EDGES)[0]
        heights = reading.values(*marks(reading.svg, "polyline", "kc-dwells", colour))[1]
        assert counts.sum() > 50
        assert heights[1:-1:2].round().tolist() == np.trim_zeros(counts).tolist()
        expected = reading.values(*marks(reading.svg, "polyline", "kc-theory", colour))[1]
        assert expected.sum() == pytest.approx(counts.sum(), rel=0.03)


def test_many_gates_follow_hodgkin_and_huxleys_n_to_the_fourth():
    def rates(v):
        return 10 * (v + 55) / (1 - math.exp(-(v + 55) / 10)), 125 * math.exp(-(v + 65) / 80)

    channel = EventModel(scheme="hodgkin_huxley", size=3, voltage=40).parameters
    times, expected, one, many = scheme_plots.summed_gates(channel, [1, 1000], channel.gate_levels)
    (up, down), (up_at_rest, down_at_rest) = rates(40), rates(scheme_plots.REST)
    final, first = up / (up + down), up_at_rest / (up_at_rest + down_at_rest)
    n = final + (first - final) * np.exp(-(up + down) * times)
    assert expected == pytest.approx(n**4, abs=1e-6)
    assert set(one) == {0, 1}
    assert (abs(many - expected) <= 4.5 * np.sqrt(expected * (1 - expected) / 1000) + 1e-3).all()


@pytest.mark.parametrize("scheme", ["sodium_block", "bk"])
def test_the_diagram_lights_the_present_state(scheme):
    player = Player(EventModel(scheme=scheme, size=11, na_in=30, voltage=100, rng=1))
    met = set()
    for _ in range(30):
        player.step(10**5, math.inf)
        lit = [state.find("title").text for state in marks(diagram(player.seen), "g", "kc-lit")]
        now = player.model.scheme_state
        assert lit == [name for name in (now.gate, now.pore) if name]
        met.add(now)
    pore = player.seen.channel.scheme
    states = marks(diagram(player.seen), "g", "kc-state")
    assert len(met) > 1 and len(states) == len(pore.pore_states) + len(pore.gate_states)


def test_each_side_of_the_membrane_has_its_own_arrows():
    pairs = marks(diagram(watch(NumpyModel(scheme="one_site", size=3))), "g", "kc-reaction")
    assert [[label.text for label in pair.iter("text")] for pair in pairs] == [
        ["+K inside"],
        ["+K outside"],
    ]
    assert len({arrow.get("d") for pair in pairs for arrow in pair.iter("path")}) == 4


@pytest.mark.parametrize(("scheme", "shuts"), [("sodium_block", False), ("herg", True)])
def test_only_a_pore_that_can_shut_is_said_to_be_open(scheme, shuts):
    html = shown(viz.App(scheme=scheme))
    said = [words in html for words in ("green edge", "kc-opens", "Share of time open")]
    assert said == [shuts] * 3 and ("always open" in html) != shuts


def test_an_error_band_takes_no_axis_below_zero():
    for keywords, name, signed in ({}, "selectivity", False), ({"scheme": "bk"}, "current", True):
        seen = watch(NumpyModel(size=3, **keywords))
        seen.latest = replace(seen.latest, **{"sweep": 9, name: 1, f"{name}_err": 5})
        assert ("−" in plots.converging(seen, (), name, **{name: "kc-now"})) == signed


def test_numbers_are_written_one_way():
    assert [plain(x) for x in (0.000012, 12000, -59.0, 3e-9, math.nan)] == [
        *("0.000012", "12,000", "−59", "3×10⁻⁹", "–")
    ]
    assert (measured(0.0000123, 0.0000011), lasting(0.00026)) == ("0.0000123 ± 0.0000011", "260 µs")


def test_a_long_play_keeps_little_changes_nothing_and_is_freed(engine):
    player = Player(engine(size=31, n_k=5, p_low=0.1, rng=1))
    for frame in range(600):
        player.step(1 if frame % 100 else 500)
    seen = watch(player.model)
    assert HISTORY / 3 < len(seen.history) <= HISTORY + 1
    assert len(seen.trace.rows) <= seen.trace.window + 2
    assert seen.latest == simulate(
        size=31, n_k=5, p_low=0.1, rng=1, sweeps=seen.latest.sweep, engine=engine.engine
    )
    alive = weakref.ref(player.model)
    del player
    gc.collect()
    assert alive() is None


def test_the_curve_leaves_out_impossible_gates():
    points = list(selectivity_curve(NumpyModel(size=9, p_low=0.1, low_dwell=1).parameters))
    assert len(points) == 10
    assert points[0].measured == pytest.approx(1, abs=4.5 * points[0].error)
    points = list(selectivity_curve(NumpyModel(p_low=1, low_dwell=0.5).parameters))
    assert [p.x for p in points if not p.problem] == [1] and "low_dwell" in points[1].problem


@pytest.mark.parametrize("name", viz.__all__)
def test_components_render_as_jupyter_widgets(name):
    for keywords in {"n_k": 3}, {"scheme": "bk"}:
        model = NumpyModel(size=5, **keywords)
        model.advance(10)
        html = shown(
            viz.App(scheme=keywords.get("scheme")) if name == "App" else getattr(viz, name)(model)
        )
        assert "Sweeps" in html or "<svg" in html


@pytest.mark.parametrize(
    "keywords",
    [
        {"pore_class": type("Mine", (Pore,), {})},
        {"ion_class": type("Mine", (Ion,), {})},
        {"scheduler_class": type("Mine", (SweepScheduler,), {})},
        {"ion_class": type("Mine", (Ion,), {}), "scheme": "hodgkin_huxley"},
    ],
)
def test_no_theory_is_shown_for_classes_of_the_users_own(keywords):
    model = AgentModel(size=3, n_k=3, rng=1, **keywords)
    model.advance(100)
    html = "".join(shown(getattr(viz, name)(model)) for name in viz.__all__ if name != "App")
    html += shown(viz.App(**keywords))
    assert "no theory for your own class" in html
    assert not re.search(r"theory:|</b> theory|longer runs", html)
    assert not re.search(r'points="[^"]+" class="[^"]*kc-theory', html)
    assert "exact theory:" in shown(viz.Readout(AgentModel(size=3, n_k=3)))


def test_the_app_starts_with_a_rule_that_it_is_given():
    assert "--rule &quot;capacity(3)&quot;" in shown(viz.App(Capacity(3)))


def test_every_card_is_well_formed_before_the_first_sweep():
    for keywords, names in ({}, list(CARDS)[:4]), ({"scheme": "herg"}, list(CARDS)[4:]):
        seen = watch(NumpyModel(size=3, **keywords))
        assert all(ElementTree.fromstring(CARDS[n].draw(seen, ())).tag == "svg" for n in names)


def test_vue_3_is_refused_with_the_fix(kchannel, monkeypatch):
    monkeypatch.setattr(versions, "version", {"ipyvue": "3.1.1", "ipyvuetify": "1.12.0"}.get)
    monkeypatch.setattr(server, "keep_private", pytest.fail)
    done = kchannel("app", "--no-open", "--port", free_port())
    assert done.status == 2
    assert "ipyvue 3.1.1" in done.err and 'pip install "ipyvue<2" "ipyvuetify<2"' in done.err


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--scheme", "one_sight"], "one_site"),
        (["--scheme", "bk", "--rule", "leaky(0.1)"], "not both"),
        (["--pore-class", "absent.py:Mine"], "absent.py"),
        (["--ion-class", "Mine"], "mine.py:MyIon"),
    ],
)
def test_a_bad_start_is_explained(kchannel, flags, said):
    done = kchannel("app", "--no-open", "--port", free_port(), *flags)
    assert (done.status, said in done.err) == (2, True)


def test_a_port_in_use_is_explained(kchannel):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = kchannel("app", "--no-open", "--port", taken.getsockname()[1])
    assert (done.status, "another --port" in done.err) == (2, True)


@pytest.mark.parametrize(
    ("host", "opened"),
    [("0.0.0.0", "127.0.0.1"), ("::", "[::1]"), ("::1", "[::1]"), ("localhost", "localhost")],
)
def test_the_browser_opens_where_windows_can_reach(kchannel, monkeypatch, host, opened):
    """Every socket is a mock, so nothing listens and nothing connects."""
    sockets, addresses = MagicMock(), queue.Queue()
    sockets.create_server().__enter__().getsockname.return_value = host, 8123
    monkeypatch.setattr(server, "socket", sockets)
    monkeypatch.setattr(server.webbrowser, "open", addresses.put)
    for name in "require_scripts", "keep_private", "Player", "model_for", "gc":
        monkeypatch.setattr(server, name, MagicMock())
    monkeypatch.setattr("solara.__main__.run", run := MagicMock())
    monkeypatch.setenv(server.START_VARIABLE, "{}")
    assert kchannel("app", "--host", host, "--port", 8123).status == 0
    assert addresses.get(timeout=60) == f"http://{opened}:8123"
    assert {f"--host={host}", "--no-open"} <= set(run.main.call_args.args[0])


@pytest.mark.long
def test_offline_without_assets_says_what_to_install(tmp_path):
    offline = {"SOLARA_ASSETS_PROXY_CACHE_DIR": str(tmp_path), "no_proxy": "127.0.0.1"}
    offline["SOLARA_ASSETS_CDN"] = f"http://127.0.0.1:{free_port()}/"  # nothing listens there
    done = python("-m", "kchannel_abm", "app", "--no-open", env=os.environ | offline)
    assert done.returncode == 2
    assert '".[assets]"' in done.stderr and "Traceback" not in done.stderr
    done = python(ROOT / "visualization" / "app.py", env=os.environ | offline)
    assert '".[assets]"' in done.stderr
