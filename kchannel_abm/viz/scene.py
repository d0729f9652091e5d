"""The cell as a picture: ions, membrane, pore and exits."""

import base64
import io

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_rgb
from PIL import Image

from ..engines.base import ChannelModel
from ..rules import Affinity, Species
from ..support.palette import GREEN, INK, POTASSIUM, SODIUM
from .svg import coordinates, dots, element, picture
from .watch import SPARK_FRAMES, Watch

WALKERS, K_DENSITY, NA_DENSITY = VIEWS = "walkers", "K density", "Na density"

WIDTH, HEIGHT = 520, 420
EDGE, SIDE = 10, 400  # the cell is a square at (EDGE, EDGE); style.css lays the raster on it
WALL, MIDDLE = EDGE + SIDE, EDGE + SIDE // 2
_COLOURS = {Species.K: POTASSIUM, Species.NA: SODIUM}
_CYTOSOL = "#f3f7fb"
_MOST_DOTS = 1500  # more ions than this become pixels
_SHADES = 0.5, 1.25  # the range of the density view, relative to the mean
_SHADING = colormaps["viridis"]
_GOLDEN_ANGLE = 2.39996


def scene(model: ChannelModel, seen: Watch, view: str) -> tuple[str, str]:
    """An image's address for the cytosol, and the SVG to lay over it."""
    channel = model.parameters
    raster, parts = np.zeros((1, 1), np.uint8), []
    palette = np.array([to_rgb(colour) for colour in (_CYTOSOL, *_COLOURS.values())])
    if not seen.has_positions:
        parts.append(_note("The event engine jumps from knock to knock,", MIDDLE - 10))
        parts.append(_note("so it has no positions to show.", MIDDLE + 12))
    elif view == WALKERS:
        ions = [model.positions(species) for species in Species]
        if channel.dim == 1:
            parts += _piles(np.array([np.bincount(x[:, 0], minlength=channel.size) for x in ions]))
        elif channel.ions <= _MOST_DOTS:
            parts += _walkers(ions, channel.size)
        else:
            raster = _speckle(ions, channel.size)
    else:
        species = Species.K if view == K_DENSITY else Species.NA
        visits = seen.visits[species]
        if not visits.any():
            parts.append(_note(f"The density appears once {species} ions have moved.", MIDDLE))
        elif channel.dim == 1:
            parts += _profile(visits / visits.mean(), _COLOURS[species])
        else:
            shade = np.interp(visits / visits.mean(), _SHADES, (0, 255))
            raster = shade.astype(np.uint8).reshape(channel.size, -1).T
            palette = _SHADING(np.arange(256))[:, :3]
            parts += _colour_key()
    parts += _membrane_and_pore(model) + _sparks(seen)
    return _png_address(raster, palette), picture(parts, WIDTH, HEIGHT, "The cell and its pore")


def _walkers(ions: list[np.ndarray], size: int) -> list[str]:
    """Ions that share a site spiral out from its centre."""
    sites, spacing = np.vstack(ions), SIDE / size
    number = sites @ [size, 1]
    order = np.argsort(number, kind="stable")
    rank = np.empty(len(sites))
    rank[order] = np.arange(len(sites)) - np.searchsorted(number[order], number[order])
    diameter = float(np.clip(0.42 * spacing / max(1, len(sites) / size**2) ** 0.5, 6, 20))
    offset = np.minimum(0.62 * diameter * np.sqrt(rank), 0.36 * spacing) * np.exp(
        1j * _GOLDEN_ANGLE * rank
    )
    x, y = EDGE + (sites.T + 0.5) * spacing + [offset.real, offset.imag]
    parts = []
    if size <= 31:
        lines = EDGE + spacing * np.arange(1, size)
        grid = coordinates(lines, EDGE, "M", f"v{SIDE}") + coordinates(EDGE, lines, "M", f"h{SIDE}")
        mouth = {
            "x": WALL - spacing,
            "y": MIDDLE - spacing / 2,
            "width": spacing,
            "height": spacing,
        }
        parts += [
            element("rect", "", **mouth, fill="#fdf0c9"),
            element("path", d=grid, class_="kc-grid"),
        ]
    for species, part in (Species.K, slice(len(ions[0]))), (Species.NA, slice(len(ions[0]), None)):
        width = diameter * (1 if species is Species.K else 0.8)  # sodium is the smaller ion
        parts.append(dots(x[part], y[part], width, _COLOURS[species], class_=f"kc-ions-{species}"))
    return parts


def _speckle(ions: list[np.ndarray], size: int) -> np.ndarray:
    """A pixel for each ion, on sites wide enough that few hide each other."""
    side = int(np.ceil(np.sqrt(3 * sum(map(len, ions)) / size**2)))
    raster = np.zeros((size * side, size * side), np.uint8)
    for half in 0, 1:  # in turns, so that neither species always lies on top
        for species in Species:
            x, y = ions[species][half::2].T
            row, column = np.divmod((2 * np.arange(len(x)) + half) * 7919 % side**2, side)
            raster[y * side + row, x * side + column] = 1 + species
    return raster


def _piles(counts: np.ndarray) -> list[str]:
    """One dimension: potassium piles up above the line of sites, and sodium below."""
    spacing = SIDE / counts.shape[1]
    bead = min(16, (SIDE / 2 - 24) / max(1, counts.max(), 3 * counts.mean()))
    x = EDGE + spacing * (np.arange(counts.shape[1]) + 0.5)
    parts = [element("path", d=f"M{EDGE},{MIDDLE}h{SIDE}", stroke="#9fb0c0")]
    for species, way in (Species.K, -1), (Species.NA, 1):
        pile, name = counts[species], f"kc-ions-{species}"
        if counts.sum() <= _MOST_DOTS:
            level = np.arange(pile.sum()) - np.repeat(pile.cumsum() - pile, pile)
            y, width = MIDDLE + way * bead * (level + 0.65), 0.9 * min(bead, max(6, spacing))
            parts.append(dots(np.repeat(x, pile), y, width, _COLOURS[species], class_=name))
        else:
            parts.append(_area(MIDDLE + way * bead * pile, MIDDLE, _COLOURS[species], name))
    return parts


def _profile(density: np.ndarray, colour: str) -> list[str]:
    unit = (SIDE - 30) / max(1.6, density.max())
    mean = element(
        "path", d=f"M{EDGE},{WALL - unit:.1f}h{SIDE}", stroke=INK, class_="kc-line kc-theory"
    )
    label = element("text", "mean density", x=WALL - 10, y=WALL - unit - 7, class_="kc-y")
    return [_area(WALL - unit * density, WALL, colour, "kc-density"), mean, label]


def _area(y: np.ndarray, base: float, colour: str, name: str) -> str:
    x = np.repeat(np.linspace(EDGE, WALL, len(y) + 1), 2)
    outline = coordinates(x, np.concatenate([[base], np.repeat(y, 2), [base]]))
    return element("polygon", points=outline, fill=colour, opacity=0.75, class_=name)


def _colour_key() -> list[str]:
    parts = [element("text", "× the mean", x=WALL + 58, y=26, class_="kc-x kc-density")]
    for step, value in enumerate(np.linspace(*_SHADES, 4)[::-1]):
        fill = "rgb({},{},{})".format(*_SHADING(1 - step / 3, bytes=True))
        parts.append(element("rect", x=WALL + 28, y=36 + 20 * step, width=22, height=20, fill=fill))
        parts.append(element("text", f"{value:.2f}", x=WALL + 72, y=51 + 20 * step, class_="kc-x"))
    return parts


def _membrane_and_pore(model: ChannelModel) -> list[str]:
    low, bound = model.affinity is Affinity.LOW, model.bound
    gap, colour = (19, GREEN) if low else (12, "#4a5568")
    near, far = EDGE - 4, WALL + 4
    outline = f"M{far},{MIDDLE - gap - 8}V{near}H{near}V{far}H{far}V{MIDDLE + gap + 8}"
    parts = [element("path", d=outline, class_="kc-membrane")]
    for top in MIDDLE - gap - 26, MIDDLE + gap:
        parts.append(element("rect", x=WALL, y=top, width=64, height=26, rx=12, fill=colour))
    shown = bound[:4]
    for place, species in enumerate(shown):  # the longest-bound is nearest the way out
        x = WALL + 32 + 15 * ((len(shown) - 1) / 2 - place)
        parts.append(
            dots(x, MIDDLE, 18 if len(shown) == 1 else 14, _COLOURS[species], class_="kc-bound")
        )
    state = f"{model.affinity} affinity"
    for text, y in (state, MIDDLE - 56), (f"holds {len(bound):,}", MIDDLE + 66):
        parts.append(element("text", text, x=WALL + 58, y=y, class_="kc-x kc-pore"))
    return parts


def _sparks(seen: Watch) -> list[str]:
    """Ions that have just exited drift away and fade."""
    parts = []
    for age, exits in enumerate(seen.sparks):
        progress = age / SPARK_FRAMES
        for place, species in enumerate(exits):
            drift = (-1 if species is Species.K else 1) * (14 + 14 * place)
            x, y = WALL + 70 + 32 * progress, MIDDLE + drift * progress
            parts.append(dots(x, y, 15, _COLOURS[species], opacity=1 - progress, class_="kc-spark"))
    return parts


def _note(text: str, y: int) -> str:
    return element("text", text, x=MIDDLE, y=y, class_="kc-x kc-pore")


def _png_address(raster: np.ndarray, palette: np.ndarray) -> str:
    image, png = Image.fromarray(np.ascontiguousarray(raster)), io.BytesIO()
    image.putpalette(np.round(255 * palette).astype(np.uint8).tobytes())
    image.save(png, "png", compress_level=1)
    return f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
