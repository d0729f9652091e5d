"""Solara components. `App` is the whole page; each of the others shows one model.

They work in Jupyter and in Mesa's `SolaraViz`, and redraw on Mesa's `force_update()`.
"""

from importlib.util import find_spec

if not find_spec("solara"):
    raise ImportError('The app needs its extra. In the checkout, run: pip install ".[app]"')

from .app import App
from .components import (
    ExitsPlot,
    FluxPlot,
    LatticeView,
    PatchClamp,
    Readout,
    SelectivityCurve,
    SelectivityPlot,
)

__all__ = [
    "App",
    "ExitsPlot",
    "FluxPlot",
    "LatticeView",
    "PatchClamp",
    "Readout",
    "SelectivityCurve",
    "SelectivityPlot",
]
