"""Places to start, each with what to watch."""

from typing import NamedTuple

from .scene import NA_DENSITY, WALKERS
from .settings import Settings


class Preset(NamedTuple):
    hint: str
    settings: Settings
    speed: float  # sweeps a frame
    view: str = WALKERS


PRESETS = {
    "First look": Preset(
        "Press Play and watch the yellow site. Potassium that steps into the pore is held until "
        "the pore turns green; sodium gets through only if it knocks at just that moment.",
        Settings(),
        1,
    ),
    "Follow one ion": Preset(
        "One ion of each kind, in slow motion. Each knocks now and then, and only the blue one is "
        "caught. An ion that exits is put back on a random site.",
        Settings(size="3", n_k="1", n_na="1", p_low=0.2),
        0.2,
    ),
    "Physiological cell": Preset(
        "The paper's cell. The pore is usually free, so almost every potassium ion that knocks is "
        "caught, and about fifty leave for each sodium ion.",
        Settings(size="101", n_k="100", n_na="100", p_low=0.01),
        10_000,
    ),
    "Crowded cell": Preset(
        "A hundred times the ions. The one place in the pore is nearly always taken, so potassium "
        "is turned away too, and the selectivity falls to five.",
        Settings(size="101", n_k="10000", n_na="10000", p_low=0.01),
        300,
    ),
    "Multi-ion pore": Preset(
        "With four places, potassium queues up inside and leaves in bursts. Watch the staircase in "
        "the patch clamp, then set n to 1 and see the flux drop.",
        Settings(size="21", n_k="50", n_na="50", p_low=0.01, rule="capacity"),
        3,
    ),
    "Depletion": Preset(
        "A pore that is always open drains its surroundings faster than diffusion refills them. "
        "The dent appears as the density is averaged.",
        Settings(size="31", n_k="2000", n_na="2000", p_low=1),
        100,
        NA_DENSITY,
    ),
    "One dimension": Preset(
        "Ions pile up on a line of sites. Potassium leaves more readily, so its piles shrink "
        "toward the pore; the K density view shows the parabola.",
        Settings(size="40", dim=1, n_k="120", n_na="120", p_low=0.05, rule="unlimited"),
        10,
    ),
}
