"""The paper's main conclusions, each tested on our runs."""

from itertools import pairwise

from .. import theory
from .campaign import Campaign
from .measures import Measure, at, beside, closeness, kept
from .published import COUNTS, CROWDED, MEAN_FIELD_COUNT, OCCUPANCY_P, PHYSIOLOGICAL
from .verdicts import TOLERANCE, Finding, every, is_below, matches

NEARLY_ALL = Measure(1 - TOLERANCE)


def conclusions(data: Campaign) -> list[Finding]:
    tests = _selection, _cost, _remedy, _few_places, _sodium, _potassium, _depletion, _one_dimension
    return [test(data) for test in tests]


def _selection(data: Campaign) -> Finding:
    rising = [at(data.basic, "selectivity", PHYSIOLOGICAL, p) for p in (1.0, 0.1, 0.01, 0.001)]
    falling = [at(data.basic, "selectivity", n, 0.01) for n in COUNTS]
    return Finding(
        "A pore that only switches its affinity selects potassium",
        "section III, figure 2",
        "Selectivity grows as p falls, and a crowded cell has much less of it.",
        f"With {PHYSIOLOGICAL} ions it is {rising[1]} at p = 0.1, {rising[2]} at 0.01 and "
        f"{rising[3]} at 0.001. With {CROWDED:,} it is only {falling[-1]} at p = 0.01.",
        every(*(a.below(b) for order in (rising, falling[::-1]) for a, b in pairwise(order))),
        ("figure02",),
    )


def _cost(data: Campaign) -> Finding:
    shares = [kept(data.basic, n, 0.01) for n in COUNTS]
    sodium = kept(data.basic, CROWDED, 0.01, "flux_na")
    return Finding(
        "Selection costs potassium flux",
        "section III, figure 3",
        "Potassium loses flux at small p, the more so the more crowded the cell. Sodium loses "
        "far more.",
        f"At p = 0.01 potassium keeps {shares[0].percent} of its flux with {PHYSIOLOGICAL} ions, "
        f"and {shares[-1].percent} with {CROWDED:,}. Sodium keeps {sodium.percent}.",
        every(*(b.below(a) for a, b in pairwise([Measure(1), *shares, sodium]))),
        ("figure03",),
    )


def _remedy(data: Campaign) -> Finding:
    sparse, crowded = (kept(data.unlimited, n, 0.001) for n in (PHYSIOLOGICAL, CROWDED))
    points = beside(data.unlimited, "flux_k", theory.unlimited_potassium)
    return Finding(
        "A pore with room for many ions removes that cost",
        "sections IV and VII, figures 4 and 5",
        "If any number of ions may bind, the potassium flux does not depend on p, and selectivity "
        "does not depend on density.",
        f"Even at p = 0.001 this unlimited pore keeps {sparse.percent} of its flux with "
        f"{PHYSIOLOGICAL} ions, and {crowded.percent} with {CROWDED:,}. "
        + closeness(points, "one exact curve of flux per ion"),
        every(NEARLY_ALL.below(sparse), NEARLY_ALL.below(crowded), matches(points)),
        ("figure04", "figure05"),
    )


def _few_places(data: Campaign) -> Finding:
    share = kept(data.three_places, PHYSIOLOGICAL, OCCUPANCY_P)
    held = at(data.unlimited, "mean_occupancy", PHYSIOLOGICAL, OCCUPANCY_P)
    return Finding(
        "At a cell's real density, three or four places are enough",
        "sections I and IV, figure 6",
        f"With {PHYSIOLOGICAL} ions and p ≥ {OCCUPANCY_P}, the pore holds very few ions on "
        "average, and room for three, rarely four, makes up for the loss.",
        f"At p = {OCCUPANCY_P} the unlimited pore holds {held} ions on average. A pore with three "
        f"places keeps {share.percent} of its flux.",
        every(held.below(Measure(1)), NEARLY_ALL.below(share)),
        ("figure06",),
    )


def _sodium(data: Campaign) -> Finding:
    points = beside(data.basic, "flux_na", theory.sodium)
    gain = at(data.basic, "flux_na", CROWDED, 1.0).over(at(data.basic, "flux_na", CROWDED, 0.1))
    return Finding(
        "Sodium flux is proportional to density, but not to p",
        "section V, figures 7 to 9",
        "It is proportional to density at every p, and grows less than linearly with p.",
        closeness(points, "the exact flux, which is proportional to density")
        + f" Raising p tenfold, from 0.1 to 1, gives {gain} times the flux.",
        every(matches(points), gain.below(Measure(10))),
        ("figure07", "figure08", "figure09"),
    )


def _potassium(data: Campaign) -> Finding:
    more = CROWDED // PHYSIOLOGICAL
    free, busy = (
        at(data.basic, "flux_k", CROWDED, p).over(at(data.basic, "flux_k", PHYSIOLOGICAL, p))
        for p in (1.0, 0.005)
    )
    return Finding(
        "Potassium flux saturates with density",
        "section V, figures 10 and 11",
        "It is about proportional to density for p near 1, and sublinear at small p.",
        f"{more} times the ions give {free} times the flux at p = 1, but {busy} times at 0.005.",
        every(
            is_below(abs(free.value - more), TOLERANCE * more, free.error),
            busy.below(Measure(more)),
        ),
        ("figure10", "figure11"),
    )


def _depletion(data: Campaign) -> Finding:
    measured = at(data.basic, "flux_na", MEAN_FIELD_COUNT, 1.0)
    orders = [Measure(theory.mean_field_na(1, MEAN_FIELD_COUNT, order=n).flux) for n in range(3)]
    excess = [f"{order.value / measured.value - 1:.0%}" for order in orders]
    return Finding(
        "A busy pore depletes its surroundings",
        "sections I and VI, figures 12 to 14",
        "That is why flux falls short of proportion to p. A mean-field theory comes closer with "
        "each order, as it allows for depletion on more sites.",
        f"At p = 1, a uniform density (order 0) would give {excess[0]} more flux than we measure. "
        f"Order 1 gives {excess[1]} more, and order 2 gives {excess[2]} more.",
        every(*(b.below(a) for a, b in pairwise([*orders, measured]))),
        ("figure12", "figure13", "figure14", "depletion"),
    )


def _one_dimension(data: Campaign) -> Finding:
    points = beside(data.line(100), "flux_na", theory.sodium)
    ratio = at(data.line(1000), "selectivity", 1000, 0.001)
    return Finding(
        "One dimension can be solved, and confirms the simulations",
        "appendix B, figures 15 to 17",
        "On a line, simulated sodium flux matches an exact formula, and the pore still selects.",
        closeness(points, "that formula on a line of 100 sites")
        + f" On a line of 1000, with as many ions and p = 0.001, selectivity is {ratio}.",
        every(matches(points), Measure(1).below(ratio)),
        ("figure15", "figure16", "figure17"),
    )
