"""The app's pictures against their data, and its components, without a browser."""

import base64
import gc
import io
import math
import os
import re
import socket
import weakref
from dataclasses import replace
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
from kchannel_abm import AgentModel, EventModel, Ion, NumpyModel, Pore, Species, simulate, viz
from kchannel_abm.analysis import dwell_times
from kchannel_abm.pores.rules.variants import Capacity
from kchannel_abm.theory import predict
from kchannel_abm.viz import plots, scheme_plots, server, versions
from kchannel_abm.viz.components import CARDS
from kchannel_abm.viz.curve import current_curve, selectivity_curve
from kchannel_abm.viz.diagram import diagram
from kchannel_abm.viz.membrane import EDGE, SIDE, WALL
from kchannel_abm.viz.player import Player
from kchannel_abm.viz.scene import K_DENSITY, WALKERS, scene
from kchannel_abm.viz.svg import Axis, Plot
from kchannel_abm.viz.traces import DWELL_EDGES
from kchannel_abm.viz.watch import HISTORY, watch
from kchannel_abm.viz.wording import lasting, measured, plain
from pictures import Reading, corners, marks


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
        seen.visits[0] / seen.visits[0].mean(), abs=1e-3
    )

    # Ions come back evenly, so the flow across each bond is in proportion to the sites behind it.
    sites = np.arange(20)
    exact = 20 * 21 - sites * (sites + 1)
    noise = 1 / math.sqrt(seen.visits[0].mean() / 20)  # a sample is worth a twentieth at worst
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
        both = played(NumpyModel(**keywords), 24, 10).seen.visits[0], watch(strided).visits[0]
        leads.append([visits @ (-1) ** np.arange(40) / visits.sum() for visits in both])
    ours, combed = np.std(leads, axis=0)
    assert ours < combed / 4


def test_the_density_in_a_square_can_be_read_by_its_key():
    seen = played(NumpyModel(size=7, n_k=200, p_low=1, rng=1), 50, 20).seen
    address, drawing = scene(seen, K_DENSITY)
    shades = np.array(Image.open(io.BytesIO(base64.b64decode(address.partition(",")[2]))))
    high, *_, low = (float(label.text) for label in marks(drawing, "text", "kc-key"))
    read = low + (shades.T - 1) / 254 * (high - low)
    assert read == pytest.approx(seen.visits[0] / seen.visits[0].mean(), abs=(high - low) / 250)
    assert np.unravel_index(read.argmin(), read.shape) == (6, 3)


def test_each_ion_of_a_cube_is_drawn_on_its_site_seen_from_the_side():
    model = NumpyModel(scheme="sodium_block", size=7, na_in=50, voltage=100, rng=1)
    drawing = scene(played(model, 100, 3).seen, WALKERS)[1]
    for species in Species:
        (ions,) = marks(drawing, "path", f"kc-ions-{species}")
        assert np.array_equal(
            (corners(ions).T - EDGE) // (SIDE / 7), model.positions(species)[:, :2]
        )
    assert len(marks(drawing, "path", "kc-bound")) == len(model.bound) > 0
    assert all(word in drawing for word in ("inside", "outside", "membrane", "3D"))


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
    times, expected, one, many = scheme_plots.summed_gates(channel, [1, 1000])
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
    assert said == [shuts] * 3 and ("no gate" in html) != shuts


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
    assert [p.x for p in selectivity_curve(NumpyModel(p_low=1, low_dwell=0.5).parameters)] == [1]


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
        {"ion_class": type("Mine", (Ion,), {}), "scheme": "hodgkin_huxley"},
    ],
)
def test_no_theory_is_shown_for_agents_of_the_users_own(keywords):
    model = AgentModel(size=3, n_k=3, rng=1, **keywords)
    model.advance(100)
    html = "".join(shown(getattr(viz, name)(model)) for name in viz.__all__ if name != "App")
    html += shown(viz.App(**keywords))
    assert "your own agents" in html
    assert not re.search(r"theory:|</b> theory|longer runs", html)
    assert not re.search(r'points="[^"]+" class="[^"]*kc-theory', html)
    assert "exact theory:" in shown(viz.Readout(AgentModel(size=3, n_k=3)))


def test_the_app_starts_with_a_rule_that_it_is_given():
    assert "--rule &quot;capacity(3)&quot;" in shown(viz.App(Capacity(3)))


def test_every_card_is_well_formed_before_the_first_sweep():
    for keywords, names in ({}, list(CARDS)[:4]), ({"scheme": "herg"}, list(CARDS)[4:]):
        seen = watch(NumpyModel(size=3, **keywords))
        assert all(ElementTree.fromstring(CARDS[n].draw(seen, ())).tag == "svg" for n in names)


def test_vue_3_is_refused_with_the_cure(kchannel, monkeypatch):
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


@pytest.mark.long
def test_offline_without_assets_says_what_to_install(tmp_path):
    offline = {"SOLARA_ASSETS_PROXY_CACHE_DIR": str(tmp_path), "no_proxy": "127.0.0.1"}
    offline["SOLARA_ASSETS_CDN"] = f"http://127.0.0.1:{free_port()}/"  # nothing listens there
    done = python("-m", "kchannel_abm", "app", "--no-open", env=os.environ | offline)
    assert done.returncode == 2
    assert '".[assets]"' in done.stderr and "Traceback" not in done.stderr
    done = python(ROOT / "visualization" / "app.py", env=os.environ | offline)
    assert '".[assets]"' in done.stderr
