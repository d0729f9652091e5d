"""The cell as a picture: its ions, or their density."""

import base64
import io
import math

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_rgb
from PIL import Image

from ..pores.rules import Species
from ..support.palette import POTASSIUM, SODIUM
from .membrane import EDGE, HEIGHT, MIDDLE, SIDE, WALL, WIDTH, surroundings
from .svg import coordinates, dots, element, picture, stairs, text
from .watch import Watch

WALKERS, K_DENSITY, NA_DENSITY = VIEWS = "walkers", "K density", "Na density"

_MOST_DOTS = 1500  # more ions than this become pixels
_GOLDEN_ANGLE = 2.39996
# The raster's colours. The first is clear, so that the page's own shows through.
_SPECKLES = np.array([to_rgb(colour) for colour in ("black", POTASSIUM, SODIUM)])
_SHADES = colormaps["viridis"](np.linspace(0, 1, 256))[:, :3]


def scene(seen: Watch, view: str) -> tuple[str, str]:
    """An image's address for the cytosol, and the SVG to lay over it."""
    channel = seen.channel
    raster, palette, parts = np.zeros((1, 1), np.uint8), _SPECKLES, []
    if not seen.has_positions:
        lines = "The event engine jumps from knock to knock,", "so it has no positions to show."
        parts += _note(*lines)
    elif view == WALKERS:
        if channel.dim == 1:
            counts = [np.bincount(sites[:, 0], minlength=channel.size) for sites in seen.ions]
            parts += _piles(np.array(counts))
        elif channel.ions <= _MOST_DOTS:
            parts += _walkers(seen.ions, channel.size)
        else:
            raster = _speckle(seen.ions, channel.size)
    else:
        species = Species.K if view == K_DENSITY else Species.NA
        visits = seen.visits[species]
        if not visits.any():
            parts += _note(f"The density appears once {species} ions have moved.")
        elif channel.dim == 1:
            parts += _profile(visits / visits.mean(), species)
        else:
            density = visits / visits.mean()
            span = _span(density)
            raster, palette = np.interp(density.T, span, (1, 255)).astype(np.uint8), _SHADES
            parts += _colour_key(span)
    drawing = picture(parts + surroundings(seen), WIDTH, HEIGHT, "The cell and its pore")
    return _png_address(raster, palette), drawing


def _walkers(ions: list[np.ndarray], size: int) -> list[str]:
    """Ions that share a site spiral out from its centre."""
    sites, spacing = np.vstack(ions), SIDE / size
    number = sites @ [size, 1]
    order = np.argsort(number, kind="stable")
    rank = np.empty(len(sites))
    rank[order] = np.arange(len(sites)) - np.searchsorted(number[order], number[order])
    diameter = float(np.clip(0.42 * spacing / max(1, len(sites) / size**2) ** 0.5, 6, 20))
    reach = np.minimum(0.62 * diameter * np.sqrt(rank), 0.36 * spacing)
    offset = reach * np.exp(1j * _GOLDEN_ANGLE * rank)
    x, y = EDGE + (sites.T + 0.5) * spacing + [offset.real, offset.imag]
    parts = []
    if size <= 31:
        lines = EDGE + spacing * np.arange(1, size)
        grid = coordinates(lines, EDGE, "M", f"v{SIDE}") + coordinates(EDGE, lines, "M", f"h{SIDE}")
        mouth = f"M{WALL},{MIDDLE - spacing / 2:.1f}v{spacing:.1f}h{-spacing:.1f}v{-spacing:.1f}"
        parts += [
            element("path", d=mouth, class_="kc-mouth"),
            element("path", d=grid, class_="kc-grid"),
        ]
    for species, part in (Species.K, slice(len(ions[0]))), (Species.NA, slice(len(ions[0]), None)):
        width = diameter * (1 if species is Species.K else 0.8)  # sodium is the smaller ion
        parts.append(dots(x[part], y[part], width, f"kc-{species} kc-ions-{species}"))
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
    parts = [element("path", d=f"M{EDGE},{MIDDLE}h{SIDE}", class_="kc-grid kc-zero")]
    for species, way in (Species.K, -1), (Species.NA, 1):
        pile, name = counts[species], f"kc-{species} kc-ions-{species}"
        if counts.sum() <= _MOST_DOTS:
            level = np.arange(pile.sum()) - np.repeat(pile.cumsum() - pile, pile)
            y, width = MIDDLE + way * bead * (level + 0.65), 0.9 * min(bead, max(6, spacing))
            parts.append(dots(np.repeat(x, pile), y, width, name))
        else:
            parts.append(_area(MIDDLE + way * bead * pile, MIDDLE, name))
    return parts


def _profile(density: np.ndarray, species: Species) -> list[str]:
    unit = (SIDE - 30) / max(1.6, density.max())
    return [
        _area(WALL - unit * density, WALL, f"kc-{species} kc-density"),
        element("path", d=f"M{EDGE},{WALL - unit:.1f}h{SIDE}", class_="kc-line kc-theory"),
        text("mean density", WALL - 10, WALL - unit - 7, "kc-y"),
    ]


def _area(y: np.ndarray, base: float, name: str) -> str:
    x, y = stairs(np.linspace(EDGE, WALL, len(y) + 1), y)
    outline = coordinates([EDGE, *x, WALL], [base, *y, base])
    return element("polygon", points=outline, class_=f"kc-area {name}")


def _span(density: np.ndarray) -> tuple[float, float]:
    """Round numbers on both sides of the mean, that every site lies between."""
    low, high = math.floor(10 * density.min()) / 10, math.ceil(10 * density.max()) / 10
    return min(low, 0.9), max(high, 1.1)


def _colour_key(span: tuple[float, float]) -> list[str]:
    parts = [text("× the mean", WALL + 60, 316, "kc-x kc-density")]
    for step, share in enumerate(np.linspace(1, 0, 4)):
        fill = "rgb({:.0f},{:.0f},{:.0f})".format(*255 * _SHADES[round(255 * share)])
        top, value = 322 + 15 * step, np.interp(share, (0, 1), span)
        parts.append(element("rect", x=WALL + 28, y=top, width=22, height=15, fill=fill))
        parts.append(text(f"{value:.2f}", WALL + 74, top + 12, "kc-x kc-key"))
    return parts


def _note(*lines: str) -> list[str]:
    return [text(line, MIDDLE, MIDDLE + 22 * n, "kc-x kc-large") for n, line in enumerate(lines)]


def _png_address(raster: np.ndarray, palette: np.ndarray) -> str:
    image, png = Image.fromarray(np.ascontiguousarray(raster)), io.BytesIO()
    image.putpalette(np.round(255 * palette).astype(np.uint8).tobytes())
    image.save(png, "png", compress_level=1, transparency=0)
    return f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
