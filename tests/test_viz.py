"""The app's parts, without a browser."""

import gc
import os
import socket
import weakref

import pytest
import solara
from solara.widgets import HTML

from browser import free_port
from harness import ROOT, python
from kchannel_abm import NumpyModel, simulate, viz
from kchannel_abm.viz.curve import selectivity_curve
from kchannel_abm.viz.player import Player
from kchannel_abm.viz.watch import HISTORY, watch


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
    points = list(selectivity_curve(NumpyModel(size=101, p_low=0.1, low_dwell=1).parameters))
    assert len(points) == 10
    assert points[0].measured == pytest.approx(1, abs=4.5 * points[0].error)
    assert [p.x for p in selectivity_curve(NumpyModel(p_low=1, low_dwell=0.5).parameters)] == [1]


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
