"""The agents on their own MultiGrid, by Mesa's renderer: solara run visualization/mesa_grid.py"""

import solara
from matplotlib.patches import Rectangle
from mesa.visualization import Slider, SolaraViz, SpaceRenderer
from mesa.visualization.components import AgentPortrayalStyle

from kchannel_abm import Affinity, AgentModel, Pore, Species
from kchannel_abm.viz import Readout

# Reset builds the model from these, so they name every keyword that is not a default.
SETTINGS = {"size": 11, "n_k": 15, "p_low": 0.1}
CONTROLS = SETTINGS | {
    "n_k": Slider("Ions of each kind", SETTINGS["n_k"], 5, 100, 5),
    "p_low": Slider("Time in low affinity", SETTINGS["p_low"], 0.01, 1.0, 0.01),
}


def agent_portrayal(agent):
    """The grid's last column is the membrane. It holds the pore, and any ions bound in it."""
    if isinstance(agent, Pore):
        colour = "#009e73" if agent.affinity is Affinity.LOW else "#8794a3"
        return AgentPortrayalStyle(color=colour, marker="s", size=400, zorder=1)
    if agent.species is Species.K:
        return AgentPortrayalStyle(color="#0072b2", size=150, zorder=2)
    return AgentPortrayalStyle(color="#d55e00", size=60, zorder=3)


def label(axes):
    axes.set(title="potassium (blue), sodium (orange) and the pore", aspect="equal")
    size, figure = SETTINGS["size"], axes.figure
    axes.set_xticks([*range(0, size - 1, 2), size], [*range(0, size - 1, 2), "membrane"])
    if not figure.artists:  # Mesa clears the axes at each step, so it goes on the figure behind
        looks = {"color": "#d9c49c", "transform": axes.transData, "zorder": -1}
        figure.add_artist(Rectangle((size - 0.5, -0.5), 1, size, **looks))
        axes.set_facecolor("none")


def start():
    model = AgentModel(**SETTINGS)
    renderer = SpaceRenderer(model, backend="matplotlib")
    if hasattr(renderer, "setup_agents"):  # Mesa 3.4 and later
        renderer.setup_agents(agent_portrayal).render()
    else:
        renderer.render(agent_portrayal)
    renderer.post_process = label
    return model, renderer


@solara.component
def Page():
    model, renderer = solara.use_memo(start, [])  # one for each tab
    SolaraViz(model, renderer, [Readout], model_params=CONTROLS, name="Potassium channel")
