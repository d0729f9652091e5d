"""Lessons in steps: a question, something to change, what to look for, and the explanation."""

from typing import NamedTuple

from .scene import K_DENSITY, NA_DENSITY, WALKERS
from .settings import Settings


class Step(NamedTuple):
    """`changes` and `speed` are what the text asks for, so that the page can do it."""

    text: str
    changes: Settings = {}  # noqa: RUF012 (never changed)
    speed: float | None = None


class Lesson(NamedTuple):
    title: str
    question: str
    settings: Settings  # as far as they differ from the page's start
    speed: float  # sweeps a frame
    steps: tuple[Step, ...]
    view: str = WALKERS
    cards: tuple[str, ...] = ()  # the plots that it points at
    compared: str = ""  # the result that leads the table of pins, if not the usual one

    def settings_after(self, steps: int) -> Settings:
        changes = (change for step in self.steps[:steps] for change in step.changes.items())
        return self.settings | dict(changes)


def _cell(size: int, ions: int, p_low: float, rule: str = "basic", **more: str) -> Settings:
    counts = {"n_k": str(ions), "n_na": str(ions)}
    return {"rule": rule, "size": str(size), "p_low": str(p_low)} | counts | more


# fmt: off
LESSONS = {
    "selection": Lesson(
        "Why the pore selects",
        "Both kinds of ion walk alike. Why does more potassium get out?",
        _cell(9, 20, 0.1), 1, (
            Step("Press Play and watch the yellow site, from which ions knock at the pore. Which "
                 "kind is caught, and what happens when the pore turns green?"),
            Step("Raise the speed until the selectivity settles, near 6.", speed=1000),
            Step("Press Pin run, then set p to 1, so that the pore is always green.",
                 {"p_low": "1"}, 1000),
            Step("Look at the patch clamp: the pore never holds anything now. The selectivity "
                 "falls from the pinned run's faint line to 1."),
            Step("The pore selects by waiting. Sodium must knock in just the sweep when the pore "
                 "is green. Potassium may knock at any time, and is held until then. The rarer "
                 "the green, the greater its lead."),
        )),
    "one-ion": Lesson(
        "Follow one ion",
        "How does an ion find the pore?",
        _cell(3, 1, 0.2), 0.2, (
            Step("Press Play. There is one ion of each kind, in slow motion. Is either drawn "
                 "toward the pore?"),
            Step("Make the cell larger: set Size to 9, and speed up.", {"size": "9"}, 3),
            Step("Look at the exits in the patch clamp. They have become rare."),
            Step("Nothing guides an ion: it finds the pore by chance, and nine times the sites "
                 "make knocks about nine times rarer. An ion that exits is put back on a random "
                 "site."),
        ), compared="flux_k"),
    "crowding": Lesson(
        "What crowding costs",
        "Does a pore select as well in a crowded cell?",
        _cell(101, 100, 0.01), 30_000, (
            Step("This is the paper's cell. Press Play: sodium exits are rare, so it takes a "
                 "while, but about fifty potassium ions leave for each sodium ion."),
            Step("Press Pin run, then give the cell 10,000 ions of each kind.",
                 {"n_k": "10000", "n_na": "10000"}, 3000),
            Step("In the patch clamp the pore is now hardly ever empty, and the selectivity "
                 "falls to about 5."),
            Step("The pore has one place. While that is taken, potassium is turned away just as "
                 "sodium is. A hundred times the ions give a hundred times the sodium flux, but "
                 "only about ten times the potassium flux."),
        )),
    "places": Lesson(
        "Several places",
        "Can a pore with more places beat the crowd?",
        _cell(21, 500, 0.01, "capacity", rule_n="1"), 300, (
            Step("The cell is crowded, and the pore has n = 1 place. Press Play: it is nearly "
                 "always full, and the selectivity is about 4."),
            Step("Press Pin run, then set n to 4.", {"rule_n": "4"}),
            Step("In the patch clamp the pore fills like a staircase and empties all at once. "
                 "The selectivity rises to about 14, while the sodium flux stays as it was."),
            Step("Each spell of low affinity now releases a queue of ions, and not just one. "
                 "Real potassium channels also hold several ions in a row."),
        ), cards=("selectivity", "flux")),
    "depletion": Lesson(
        "Depletion",
        "Can diffusion keep up with an open pore?",
        _cell(31, 2000, 1), 300, (
            Step("This pore is always in low affinity. Press Play, and watch the average "
                 "density of sodium take shape: a dark dent forms around the pore."),
            Step("Press Pin run, then set p to 0.01, so that the pore seldom passes sodium.",
                 {"p_low": "0.01"}),
            Step("The dent is gone, and only noise is left. Yet with a pore that is open a "
                 "hundredth of the time, the sodium flux is a sixty-fifth of what it was."),
            Step("An open pore drains its surroundings faster than random steps refill them, so "
                 "fewer ions knock. However good a pore is, diffusion limits its current."),
        ), NA_DENSITY, ("flux", "exits"), "flux_na"),
    "line": Lesson(
        "One dimension",
        "What shape does the density take on a line?",
        _cell(40, 120, 0.05, "unlimited", dim="1"), 300, (
            Step("Here the cell is a line, and the pore has room for any number. Press Play: the "
                 "average density of potassium bends into half a parabola."),
            Step("Press Pin run, then set Dimensions to 2, and Size to 7 for about as many "
                 "sites.", {"dim": "2", "size": "7"}),
            Step("The potassium flux rises, and the dent stays close to the pore."),
            Step("Ions that exit are put back evenly, so the flow along the line grows steadily "
                 "toward the pore, and so must the slope that drives it. In a square, ions have "
                 "less far to go and arrive from three sides."),
        ), K_DENSITY, ("flux", "exits"), "flux_k"),
    "nernst": Lesson(
        "Nernst's potential",
        "Which voltage stops potassium from leaving?",
        {"scheme": "one_site", "voltage": "0", "k_out": "15"}, 30, (
            Step("There is ten times as much potassium inside as outside, and no voltage. Press "
                 "Play: ions cross both ways, but more go out. Each spike upward is one leaving."),
            Step("Raise the speed, and slide the voltage down to −100 mV while it plays.",
                 {"voltage": "-100"}, 300_000),
            Step("The current has turned inward, against the concentrations. Find the voltage "
                 "at which it is zero: there the I–V curve, of current against voltage, crosses "
                 "its axis.", {"voltage": "-59"}),
            Step("At −59 mV the negative inside pulls ions in as often as their numbers push "
                 "them out. That is Nernst's potential: at 25 °C, −59 mV for each tenfold excess "
                 "inside. The pore plays no part in it: in Settings, change “off”, the rate at "
                 "which an ion leaves the pore, and the current stays near zero."),
        ), cards=("iv", "mean")),
    "block": Lesson(
        "Sodium block",
        "Sodium hardly gets through. Can it matter all the same?",
        {"scheme": "sodium_block", "voltage": "100"}, 1000, (
            Step("Press Play. With no sodium, this pore carries about 12 pA of potassium."),
            Step("Press Pin run, then set Sodium inside to 30 mM.", {"na_in": "30"}),
            Step("The current has gaps now, while the scheme rests in the state NaK, and its "
                 "mean falls to about 4 pA. On the I–V curve, inward currents hardly suffer."),
            Step("Sodium enters the pore from inside and plugs it. A positive voltage holds the "
                 "plug in, and a negative one pulls it back out. So an ion that carries almost "
                 "no current can decide how much flows."),
        )),
    "openings": Lesson(
        "Openings add up",
        "One channel is open or shut. Why is a nerve's current smooth?",
        {"scheme": "hodgkin_huxley", "voltage": "-20", "k_out": "7"}, 3_000_000, (
            Step("Press Play. This channel has the gate of a squid's axon. Its current jumps "
                 "between two levels at random, and the histogram of its dwells fills."),
            Step("Slide the voltage up to 40 mV while it plays.", {"voltage": "40"}),
            Step("The openings grow longer, and the current while open is larger. In “Openings "
                 "add up”, compare one channel after such a step with the mean of 10 and 1,000."),
            Step("The voltage sets only each channel's chance of being open. Thousands of them "
                 "open independently, so their sum follows that chance: the smooth S-shaped "
                 "rise that Hodgkin and Huxley measured."),
        ), cards=("dwells", "sum")),
}
# fmt: on
