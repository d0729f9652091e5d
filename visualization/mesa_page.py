"""The components inside Mesa's own SolaraViz: solara run visualization/mesa_page.py"""

import solara
from mesa.visualization import Slider, SolaraViz

from kchannel_abm import NumpyModel
from kchannel_abm.viz import FluxPlot, LatticeView, PatchClamp, Readout

# Reset builds the model from these, so they name every keyword that is not a default.
SETTINGS = {"size": 11, "n_k": 30, "p_low": 0.1, "sweeps_per_step": 5}
CONTROLS = SETTINGS | {
    "n_k": Slider("Ions of each kind", SETTINGS["n_k"], 10, 200, 10),
    "p_low": Slider("p_low", SETTINGS["p_low"], 0.01, 1.0, 0.01),
}


@solara.component
def Page():
    model = solara.use_memo(lambda: NumpyModel(**SETTINGS), [])  # one for each tab
    SolaraViz(
        model,
        components=[LatticeView, FluxPlot, PatchClamp, Readout],
        model_params=CONTROLS,
        name="Potassium channel",
    )
