"""The two sides of the membrane as a picture: their ions, or the density of one kind.

Each side is drawn with the membrane on its right, and the outside is then mirrored.
"""

import base64
import io
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_rgb
from PIL import Image

from ..channel.solutions import Solute
from ..channel.species import AnySpecies, Species
from ..pores.channel import Channel
from ..support.palette import POTASSIUM, SODIUM
from . import captions
from .membrane import EDGE, HEIGHT, MIDDLE, OUTER_WALL, SIDE, WALL, colour_of, membrane, width_of
from .svg import coordinates, dots, element, picture, stairs
from .watch import Watch, side_name

WALKERS, K_DENSITY, NA_DENSITY = "walkers", "K density", "Na density"

_MOST_DOTS = 1500  # more ions than this on a side become pixels
_GOLDEN_ANGLE = 2.39996
_MIRROR = f"translate({WALL + OUTER_WALL} 0) scale(-1 1)"
# The rasters' colours. The first is clear, so that the page's own shows through.
_HUES = "black", POTASSIUM, SODIUM, "#8e44ad", "#b8860b", "#c2185b", "#00838f"  # as in style.css
_SPECKLES = np.array([(*to_rgb(hue), alpha) for alpha in (1, 0.5) for hue in _HUES])
_SHADES = colormaps["viridis"](np.linspace(0, 1, 256))

_Ions = Mapping[Solute, np.ndarray]


class Scene(NamedTuple):
    rasters: list[str]  # an image's address for each side, which lies under the drawing
    drawing: str
    caption: str


def views_of(channel: Channel) -> dict[str, AnySpecies | None]:
    """Each view, and the species whose density it shows."""
    return {WALKERS: None} | {f"{pool.species} density": pool.species for pool in channel.pools}


def scene(seen: Watch, view: str) -> Scene:
    species = views_of(seen.channel).get(view) if seen.has_positions else None
    sides = (True, False) if seen.has_outside else (True,)
    ions = seen.ions | seen.stand_ins.sites
    densities = {
        solute.inside: visits / visits.mean()
        for solute, visits in seen.visits.items()
        if solute.species == species and visits.any()
    }
    span = _span(list(densities.values()))
    crowded = max(_count(ions, inside) for inside in sides) > _MOST_DOTS
    rasters, parts = [], []
    for inside in sides:
        here = {solute: sites for solute, sites in ions.items() if solute.inside == inside}
        raster, palette, drawn = np.zeros((1, 1), np.uint8), _SPECKLES, []
        if species is not None and inside in densities:
            if seen.channel.dim == 1:
                drawn = _profile(densities[inside], species, span[1])
            else:
                raster = np.interp(densities[inside].T, span, (1, 255)).astype(np.uint8)
                palette = _SHADES
        elif seen.channel.dim == 1:
            drawn = _piles(seen, here, ions, crowded)
        elif crowded:
            raster = _speckle(seen, here, max(_count(ions, side) for side in sides))
        else:
            drawn = _lattice(seen, inside) + _walkers(seen, here)
        rasters.append(_png_address(raster if inside else raster[:, ::-1], palette))
        mirror = "" if inside else _MIRROR
        parts.append(element("g", "".join(drawn), transform=mirror, class_=side_name(inside)))

    key = ""
    if species is not None and not densities:
        key = captions.no_density(species)
    elif species is not None:
        key = captions.profile_key(species) if seen.channel.dim == 1 else _colour_key(species, span)
    label = "The ions on each side of the membrane, and the pore"
    drawing = picture(parts + membrane(seen), width_of(seen), HEIGHT, label)
    return Scene(rasters, drawing, captions.caption(seen, key))


def _count(ions: _Ions, inside: bool) -> int:
    return sum(len(sites) for solute, sites in ions.items() if solute.inside == inside)


def _looks(seen: Watch, solute: Solute) -> str:
    kind = "bath" if solute in seen.baths else "ions"
    return f"{colour_of(solute.species)} kc-{kind} kc-{kind}-{solute.species}"


def _lattice(seen: Watch, inside: bool) -> list[str]:
    """The sites and the mouth, of a side on which ions walk."""
    size, spacing = seen.channel.size, SIDE / seen.channel.size
    if size > 31 or not any(pool.inside == inside for pool in seen.channel.pools):
        return []
    lines = EDGE + spacing * np.arange(1, size)
    grid = coordinates(lines, EDGE, "M", f"v{SIDE}") + coordinates(EDGE, lines, "M", f"h{SIDE}")
    mouth = f"M{WALL},{MIDDLE - spacing / 2:.1f}v{spacing:.1f}h{-spacing:.1f}v{-spacing:.1f}"
    return [element("path", d=mouth, class_="kc-mouth"), element("path", d=grid, class_="kc-grid")]


def _walkers(seen: Watch, ions: _Ions) -> list[str]:
    """Ions that share a site spiral out from its centre."""
    if not ions:
        return []
    size = seen.channel.size
    sites, spacing = np.vstack(list(ions.values())), SIDE / size
    number = sites @ [size, 1]
    order = np.argsort(number, kind="stable")
    rank = np.empty(len(sites))
    rank[order] = np.arange(len(sites)) - np.searchsorted(number[order], number[order])
    crowding = max(1, sum(seen.channel.counts.values()) / size**2)  # so both sides' dots are alike
    diameter = float(np.clip(0.42 * spacing / crowding**0.5, 6, 20))
    reach = np.minimum(0.62 * diameter * np.sqrt(rank), 0.36 * spacing)
    offset = reach * np.exp(1j * _GOLDEN_ANGLE * rank)
    places = EDGE + (sites.T + 0.5) * spacing + [offset.real, offset.imag]
    ends, parts = np.cumsum([len(own) for own in ions.values()]), []
    for solute, (x, y) in zip(ions, np.split(places, ends[:-1], axis=1), strict=True):
        width = 0.8 * diameter if solute.species is Species.NA else diameter  # the smaller ion
        parts.append(dots(x, y, width, _looks(seen, solute)))
    return parts


def _speckle(seen: Watch, ions: _Ions, most: int) -> np.ndarray:
    """A pixel for each ion, on sites wide enough that few of `most` would hide each other."""
    size = seen.channel.size
    side = int(np.ceil(np.sqrt(3 * most / size**2)))
    raster = np.zeros((size * side, size * side), np.uint8)
    further = len(_HUES) - 1 - len(Species)
    for half in 0, 1:  # in turns, so that no species always lies on top
        for solute, sites in ions.items():
            x, y = sites[half::2].T
            row, column = np.divmod((2 * np.arange(len(x)) + half) * 7919 % side**2, side)
            hue = int(solute.species)
            if hue >= len(Species):
                hue = len(Species) + (hue - len(Species)) % further
            pale = len(_HUES) if solute in seen.baths else 0
            raster[y * side + row, x * side + column] = 1 + hue + pale
    return raster


def _piles(seen: Watch, here: _Ions, ions: _Ions, crowded: bool) -> list[str]:
    """One dimension: potassium piles up above the line of sites, and the other ions below."""
    size, spacing = seen.channel.size, SIDE / seen.channel.size
    bases: dict[tuple[bool, int], np.ndarray] = {}  # how high each half of each side is piled
    piles = {}
    for solute, sites in ions.items():
        way = -1 if solute.species is Species.K else 1
        base = bases.get((solute.inside, way), np.zeros(size, int))
        counts = np.bincount(sites[:, 0], minlength=size)
        piles[solute], bases[solute.inside, way] = (way, base, counts), base + counts
    tallest = max((max(tops.max(), 3 * tops.mean()) for tops in bases.values()), default=1)
    bead = min(16, (SIDE / 2 - 24) / max(1, tallest))
    x = EDGE + spacing * (np.arange(size) + 0.5)
    parts = [element("path", d=f"M{EDGE},{MIDDLE}h{SIDE}", class_="kc-grid kc-zero")]
    for solute in reversed(list(here)):  # so that no area hides the one that it stands on
        way, base, counts = piles[solute]
        if crowded:
            parts.append(_area(MIDDLE + way * bead * (base + counts), MIDDLE, _looks(seen, solute)))
        else:
            level = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts - base, counts)
            y, width = MIDDLE + way * bead * (level + 0.65), 0.9 * min(bead, max(6, spacing))
            parts.append(dots(np.repeat(x, counts), y, width, _looks(seen, solute)))
    return parts


def _profile(density: np.ndarray, species: AnySpecies, highest: float) -> list[str]:
    unit = (SIDE - 30) / max(1.6, highest)
    return [
        _area(WALL - unit * density, WALL, f"{colour_of(species)} kc-density"),
        element("path", d=f"M{EDGE},{WALL - unit:.1f}h{SIDE}", class_="kc-line kc-mean"),
    ]


def _area(y: np.ndarray, base: float, name: str) -> str:
    x, y = stairs(np.linspace(EDGE, WALL, len(y) + 1), y)
    outline = coordinates([EDGE, *x, WALL], [base, *y, base])
    return element("polygon", points=outline, class_=f"kc-area {name}")


def _span(densities: list[np.ndarray]) -> tuple[float, float]:
    """Round numbers on both sides of the mean, that every site lies between."""
    low = min([0.9, *(math.floor(10 * density.min()) / 10 for density in densities)])
    return low, max([1.1, *(math.ceil(10 * density.max()) / 10 for density in densities)])


def _colour_key(species: AnySpecies, span: tuple[float, float]) -> str:
    stops = ",".join("rgb({:.0f},{:.0f},{:.0f})".format(*255 * shade) for shade in _SHADES[::51])
    bar = element("i", class_="kc-shades", style=f"background:linear-gradient(90deg,{stops})")
    low, high = (element("b", f"{end:.1f}", class_="kc-key") for end in span)
    return f"Average {species} density: {low} {bar} {high} times the mean."


def _png_address(raster: np.ndarray, palette: np.ndarray) -> str:
    colours = np.round(255 * palette).astype(np.uint8)
    alphas = b"\0" + colours[1:, 3].tobytes()
    image, png = Image.fromarray(np.ascontiguousarray(raster)), io.BytesIO()
    image.putpalette(colours[:, :3].tobytes())
    image.save(png, "png", compress_level=1, transparency=alphas)
    return f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
