"""Lessons in steps: a question, something to change, what to look for, and the explanation.

A step that asks for a change quotes no result, since the reader may be on either side of it.
"""

from typing import NamedTuple

from .scene import K_DENSITY, NA_DENSITY, WALKERS
from .settings import Settings

CELL, PATCH = "cell", "patch"  # the pictures that are not among the plots


class LessonStep(NamedTuple):
    """One page of a lesson.

    Attributes:
        pictures: Those to show beside the cell. The first is the one that the text points at.
        changes, speed: What the text asks for, so that the page can do it.
        also: Further controls to offer. What the text says holds whatever they are set to.
        measures: Results to show in place of the lesson's own.
    """

    text: str
    pictures: tuple[str, ...] = (CELL,)
    changes: Settings = {}  # noqa: RUF012 (never changed)
    speed: float = 0
    also: tuple[str, ...] = ()
    measures: tuple[str, ...] = ()

    @property
    def controls(self) -> list[str]:
        return [*self.changes, *self.also, *(["speed"] if self.speed else [])]


class Lesson(NamedTuple):
    title: str
    question: str
    settings: Settings  # as far as they differ from the page's start
    speed: float  # sweeps a frame
    measures: tuple[str, ...]  # the results that it is about
    steps: tuple[LessonStep, ...]
    view: str = WALKERS

    def settings_after(self, steps: int) -> Settings:
        changes = (change for step in self.steps[:steps] for change in step.changes.items())
        return self.settings | dict(changes)

    def speed_after(self, steps: int) -> float:
        return max([self.speed, *(step.speed for step in self.steps[:steps])])


def _cell(size: int, ions: int, p_low: float, rule: str = "basic", **more: str) -> Settings:
    counts = {"n_k": str(ions), "n_na": str(ions)}
    return {"rule": rule, "size": str(size), "p_low": str(p_low)} | counts | more


# fmt: off
LESSONS = {
    "selection": Lesson(
        "Why the pore selects",
        "Both kinds of ion walk alike. Why does more potassium get out?",
        _cell(9, 20, 0.1), 1, ("selectivity",), (
            LessonStep(
                "Press Play and watch the yellow site, from which ions knock at the pore. Which "
                "kind is caught, and what happens when the pore turns green?"),
            LessonStep(
                "The selectivity is the potassium that gets out for each sodium ion. Raise the "
                "speed until it settles, near 6.", ("selectivity",), speed=1000),
            LessonStep(
                "The pore is green for a share p of the time. What if it is always green? Make a "
                "guess, then set p to 1.", changes={"p_low": "1"}),
            LessonStep(
                "The pore never holds an ion now, and the selectivity falls to 1.",
                ("selectivity", PATCH)),
            LessonStep(
                "The pore selects by waiting. Sodium must knock just while the pore is green. "
                "Potassium may knock at any time, and is held until then. The rarer the green, "
                "the greater its lead.", ("curve",)),
        )),
    "one-ion": Lesson(
        "Follow one ion",
        "How does an ion find the pore?",
        _cell(3, 1, 0.2), 0.2, ("flux_k",), (
            LessonStep(
                "Press Play. There is one ion of each kind, in slow motion. Is either drawn "
                "toward the pore?"),
            LessonStep(
                "Will they get out as often from a larger cell? Set Size to 9, and speed up.",
                changes={"size": "9"}, speed=3),
            LessonStep(
                "Each tick in the two lowest rows is an exit. They have become rare: speed up, "
                "and the flux, or exits in a sweep, settles near 0.001.",
                (PATCH,), speed=300),
            LessonStep(
                "Nothing guides an ion: it finds the pore by chance. With more sites to wander "
                "over, it knocks less often, in proportion.", ("flux",)),
        )),
    "crowding": Lesson(
        "What crowding costs",
        "Does a pore select as well in a crowded cell?",
        _cell(101, 100, 0.01, engine="auto"), 300_000, ("selectivity",), (
            LessonStep(
                "This cell has 100 ions of each kind. Press Play. How many potassium ions leave "
                "for each sodium ion?", ("selectivity",)),
            LessonStep(
                "Will a crowd change that? Give the cell 10,000 ions of each kind.",
                changes={"n_k": "10000", "n_na": "10000"}),
            LessonStep(
                "The patch clamp's middle row shows that the pore is now hardly ever empty. The "
                "selectivity falls to about 5.", (PATCH, "selectivity")),
            LessonStep(
                "The pore has one place. While that is taken, potassium is turned away just as "
                "sodium is. So the crowd gives 100 times the sodium flux, but only about 10 times "
                "the potassium flux.", ("flux",), measures=("flux_k", "flux_na")),
        )),
    "places": Lesson(
        "Several places",
        "Can a pore with more places beat the crowd?",
        _cell(21, 500, 0.01, "capacity", rule_n="1", engine="auto"), 300,
        ("selectivity", "flux_na"), (
            LessonStep(
                "The cell is crowded, and the pore has n = 1 place. Press Play: it is nearly "
                "always full. Speed up, and the selectivity settles near 4.",
                (PATCH, "selectivity"), also=("speed",)),
            LessonStep(
                "Would more room help? Set n to 4.", (PATCH,), {"rule_n": "4"}),
            LessonStep(
                "The pore fills like a staircase and empties all at once. The selectivity rises "
                "to about 14, while the sodium flux stays near 0.0014.",
                (PATCH, "selectivity"), also=("speed",)),
            LessonStep(
                "Each time the pore turns green it now releases a queue of ions, and not just "
                "one. Real potassium channels also hold several ions in a row.",
                ("selectivity",)),
        )),
    "depletion": Lesson(
        "Depletion",
        "Can diffusion keep up with an open pore?",
        _cell(31, 2000, 1, n_k="0"), 1000, ("flux_na",), (
            LessonStep(
                "This pore is always green, and passes about 0.17 sodium ions a sweep. Press "
                "Play, and watch their average density: a dark dent forms around the pore."),
            LessonStep(
                "Set p to 0.01, so that the pore is seldom green. What flux do you expect?",
                changes={"p_low": "0.01"}),
            LessonStep(
                "The dent is gone, and only noise is left. The pore is green 100 times less "
                "often, yet the flux is about 0.0026: only 65 times smaller."),
            LessonStep(
                "An open pore drains its surroundings faster than random steps refill them, so "
                "fewer ions knock. However good a pore is, diffusion limits its current.",
                ("flux",)),
        ), NA_DENSITY),
    "line": Lesson(
        "One dimension",
        "What shape does the density take on a line?",
        _cell(40, 120, 0.05, "unlimited", dim="1"), 300, ("flux_k",), (
            LessonStep(
                "Here the cell is a line, and the pore has room for any number. Press Play: the "
                "density of potassium bends into half a parabola, and its flux is about 0.1."),
            LessonStep(
                "Is a square quicker? Set Dimensions to 2, and Size to 7 for about as many sites.",
                changes={"dim": "2", "size": "7"}),
            LessonStep("The flux rises to about 0.2, and the dent stays close to the pore."),
            LessonStep(
                "Ions that exit are put back evenly, so the flow along the line grows toward the "
                "pore, and so must the slope that drives it. In a square, ions have less far to "
                "go and arrive from three sides.", ("flux",)),
        ), K_DENSITY),
    "nernst": Lesson(
        "Nernst's potential",
        "Which voltage stops potassium from leaving?",
        {"scheme": "one_site", "voltage": "0", "k_out": "15"}, 30, ("current",), (
            LessonStep(
                "There is 150 mM potassium inside, 15 mM outside, and no voltage. Press Play. "
                "Which way do most ions cross?", (CELL, PATCH)),
            LessonStep(
                "Can a charge hold them in? Raise the speed, and slide the voltage down to "
                "−100 mV.", (CELL, PATCH), {"voltage": "-100"}, 300_000),
            LessonStep(
                "At −100 mV the current runs inward, against the concentrations. Now find the "
                "voltage at which none flows.", (CELL, "iv"), {"voltage": "-59"}),
            LessonStep(
                "At −59 mV the negative inside pulls ions in as often as their numbers push them "
                "out. That is Nernst's potential for a tenfold gradient. The pore plays no part: "
                "change its rate “off”, and the current stays at 0.",
                ("iv",), also=("scheme_off",)),
        )),
    "block": Lesson(
        "Sodium block",
        "Sodium hardly gets through. Can it matter all the same?",
        {"scheme": "sodium_block", "voltage": "100"}, 1000, ("current",), (
            LessonStep(
                "Press Play. With no sodium, this pore carries about 12 pA of potassium.",
                (PATCH,), also=("speed",)),
            LessonStep(
                "Will a little sodium add to that? Set Sodium inside to 30 mM.",
                changes={"na_in": "30"}),
            LessonStep(
                "The current has gaps now, while a sodium ion sits in the pore. Its mean falls to "
                "about 4 pA.", (PATCH, "diagram"), also=("speed",)),
            LessonStep(
                "Sodium enters from inside and plugs the pore. A positive voltage holds the plug "
                "in and a negative one pulls it out, so inward currents hardly suffer. An ion "
                "that carries almost no current can decide how much flows.", ("iv",)),
        )),
    "drug": Lesson(
        "A drug blocks the channel",
        "How does a drug cut a channel's current?",
        {"scheme": "blocker", "voltage": "-50", "scheme_plug": "1e7"}, 1_000_000,
        ("current", "open_probability"), (
            LessonStep(
                "Press Play. At −50 mV, potassium flows in through this pore: a steady current of "
                "about −1.8 pA.", (PATCH,)),
            LessonStep(
                "B is a drug with a positive charge. Will it thin the current, or chop it up? Set "
                "B outside to 1 mM.", (PATCH,), {"b_out": "1"}),
            LessonStep(
                "Each molecule of B plugs the pore for a while, and between plugs the current is "
                "as large as before. The pore is open about 0.27 of the time.", (PATCH, "dwells")),
            LessonStep(
                "Does the voltage matter to the drug? Slide it up to 50 mV.",
                (PATCH,), {"voltage": "50"}),
            LessonStep(
                "The pore is now open about 0.73 of the time. A negative inside pulls the charged "
                "drug in, and a positive one pushes it out. How strongly tells an experimenter "
                "how deep in the pore the drug binds.", ("iv", PATCH)),
        )),
    "openings": Lesson(
        "Openings add up",
        "One channel is open or shut. Why is a nerve's current smooth?",
        {"scheme": "hodgkin_huxley", "voltage": "-20", "k_out": "7.5"}, 3_000_000,
        ("open_probability", "current"), (
            LessonStep(
                "Press Play. This channel has the gate of a squid's axon. Its current jumps "
                "between two levels at random, and it is open about 0.5 of the time.",
                (PATCH, "dwells"), also=("speed",)),
            LessonStep(
                "What does the voltage do to the gate? Slide it up to 40 mV.",
                (PATCH,), {"voltage": "40"}),
            LessonStep(
                "It is now open about 0.9 of the time. Compare one channel after such a step with "
                "the mean of 10, and of 1,000.", ("sum", PATCH), also=("speed",)),
            LessonStep(
                "The voltage sets only each channel's chance of being open. Thousands of them "
                "open independently, so their sum follows that chance: the smooth S-shaped rise "
                "that Hodgkin and Huxley measured.", ("sum",)),
        )),
}
# fmt: on
