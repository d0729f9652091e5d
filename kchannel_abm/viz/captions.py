"""The words under the picture of the membrane. As text, they stay legible when it shrinks."""

from ..channel.solutions import Solute
from ..channel.species import AnySpecies
from .membrane import colour_of
from .svg import element
from .watch import Watch, side_name
from .wording import plain


def caption(seen: Watch, key: str = "") -> str:
    """What is on each side and in the pore, then `key`, and what the picture stands for."""
    pore = [element("b", seen.opening[1]), _contents(len(seen.bound))]
    if seen.has_outside:
        pore = [", ".join(pore), f"{plain(seen.voltage, 4)} mV, {_direction(seen)}"]
    columns = _solution(seen, True), _lines(pore), _solution(seen, False)
    sides = element("div", "".join(columns), class_="kc-sides")
    remarks = " ".join([key, *_remarks(seen)]).strip()
    return element("div", sides + element("p", remarks, class_="kc-aside"))


def no_density(species: AnySpecies) -> str:
    return f"The density appears once {species} ions have moved."


def profile_key(species: AnySpecies) -> str:
    return f"Average {species} density along the line. The dashes mark its mean."


def _solution(seen: Watch, inside: bool) -> str:
    amounts = [
        element("b", f"● {amount} {species}", class_=colour_of(species))
        for species in seen.channel.species
        if (amount := seen.amount(Solute(species, inside)))
    ]
    return _lines([element("i", side_name(inside)), " ".join(amounts)])


def _lines(lines: list[str]) -> str:
    return element("div", "".join(element("div", line) for line in lines))


def _contents(ions: int) -> str:
    return {0: "empty", 1: "1 ion in it"}.get(ions, f"{ions:,} ions in it")


def _direction(seen: Watch) -> str:
    if seen.is_shut:
        return "no current now"
    now = seen.latest
    if not abs(now.current) > 2 * now.current_err:
        return "no clear current"
    return "current outward →" if now.current > 0 else "← current inward"


def _remarks(seen: Watch) -> list[str]:
    stand_ins, remarks = seen.stand_ins, ["Rings have just crossed."]
    if not seen.has_outside:
        remarks.append("An ion that leaves is put back inside.")
    if seen.voltage:
        remarks.append("+ and − are the membrane's charge.")
    if any(seen.baths.values()):
        remarks.append("Pale ions stand for a stirred bath.")
    if not seen.has_positions:
        remarks.append("Real ions are too fast to draw, so the dots are slow stand-ins.")
    if stand_ins.scale > 1:
        remarks.append(f"Each stand-in is {stand_ins.scale:,} ions.")
    for species in dict.fromkeys(solute.species for solute in stand_ins.too_dilute):
        remarks.append(f"{species} is more dilute than its one dot.")
    if seen.channel.dim == 3:
        remarks.append("3D, seen from the side.")
    return remarks
