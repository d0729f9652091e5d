"""The app's parts, without a browser."""

import gc
import os
import socket
import weakref
from xml.etree import ElementTree

import pytest
import solara
from hypothesis import given
from hypothesis import strategies as st
from solara.widgets import HTML

from browser import free_port
from harness import ROOT, python
from kchannel_abm import InputError, NumpyModel, simulate, viz
from kchannel_abm.viz import plots
from kchannel_abm.viz.curve import curve
from kchannel_abm.viz.player import Player
from kchannel_abm.viz.scene import VIEWS, scene
from kchannel_abm.viz.settings import Settings, rule_menu
from kchannel_abm.viz.watch import HISTORY, watch

MENU = rule_menu(None)[0]


@given(
    st.builds(
        Settings,
        size=st.sampled_from(["1", "7", "45"]),
        dim=st.sampled_from([1, 2]),
        n_k=st.sampled_from(["0", "1", "50", "1600"]),
        n_na=st.sampled_from(["0", "9"]),
        p_low=st.sampled_from([0, 0.001, 1]),
        rule=st.sampled_from(list(MENU)),
        engine=st.sampled_from(["agents", "numpy", "events"]),
    ),
    st.lists(st.sampled_from([1, 30]), max_size=3),
)
def test_every_picture_is_well_formed(settings, frames):
    try:
        player = Player(settings.model(MENU))
    except InputError as error:
        assert error.keyword == "n_k"
        return
    for sweeps in frames:
        player.frame(sweeps)
    seen = watch(player.model)
    pictures = [scene(player.model, seen, view)[1] for view in VIEWS]
    pictures += [draw(seen) for draw in (plots.exits_plot, plots.flux_plot, plots.selectivity_plot)]
    pictures += [plots.patch_clamp(seen), plots.curve_plot([], settings.p_low, seen.latest)]
    for picture in pictures:
        assert ElementTree.fromstring(picture).tag == "svg"
        assert "nan" not in picture and "inf" not in picture


def test_a_long_play_keeps_little_changes_nothing_and_is_freed(engine):
    player = Player(engine(size=31, n_k=5, p_low=0.1, rng=1))
    for frame in range(1500):
        player.step(1 if frame % 100 else 500)
    seen = watch(player.model)
    assert HISTORY / 3 < len(seen.history) <= HISTORY + 1
    assert len(seen.trace) <= seen.window + 1
    assert seen.latest == simulate(
        size=31, n_k=5, p_low=0.1, rng=1, sweeps=seen.latest.sweep, engine=engine.engine
    )
    alive = weakref.ref(player.model)
    del player
    gc.collect()
    assert alive() is None


def test_the_curve_leaves_out_impossible_gates():
    points = list(curve(NumpyModel(size=101, p_low=0.1, low_dwell=1).parameters))
    assert len(points) == 10
    assert points[0].selectivity == pytest.approx(1, abs=4.5 * points[0].error)
    assert [p.p_low for p in curve(NumpyModel(p_low=1, low_dwell=0.5).parameters)] == [1]


def test_the_page_cannot_name_a_file():
    with pytest.raises(InputError, match="from the list"):
        Settings(rule="models/my_rule.py:MyRule").model(MENU)


@pytest.mark.parametrize("name", viz.__all__)
def test_components_render_as_jupyter_widgets(name):
    element = viz.App() if name == "App" else getattr(viz, name)(NumpyModel(size=5, n_k=3))
    _, context = solara.render(element, handle_error=False)
    shown = "".join(widget.unsafe_innerHTML or "" for widget in context.find(HTML).widgets)
    assert "Sweeps" in shown or "<svg" in shown
    context.close()


def test_offline_without_assets_says_what_to_install(tmp_path):
    offline = {"SOLARA_ASSETS_PROXY_CACHE_DIR": str(tmp_path), "no_proxy": "127.0.0.1"}
    offline["SOLARA_ASSETS_CDN"] = f"http://127.0.0.1:{free_port()}/"  # nothing listens there
    done = python("-m", "kchannel_abm", "app", "--no-open", env=os.environ | offline)
    assert (done.returncode, '".[assets]"' in done.stderr, "Traceback" in done.stderr) == (
        2,
        True,
        False,
    )
    assert (
        '".[assets]"' in python(ROOT / "visualization" / "app.py", env=os.environ | offline).stderr
    )


def test_a_port_in_use_is_explained(kchannel):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = kchannel("app", "--no-open", "--port", taken.getsockname()[1])
    assert (done.status, "another --port" in done.err) == (2, True)
