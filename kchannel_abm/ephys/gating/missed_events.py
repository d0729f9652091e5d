"""Open and shut times as they appear when dwells under a dead time τ are missed.

This is the theory of Hawkes, Jalali and Colquhoun (1990, 1992). The states of the kind in question
are A, the others are F, and Q is the rate matrix. An apparent dwell of length t has the density

    G(t) = R(t − τ) · E,  with E = Q_AF · exp(Q_FF τ)

where R(u) is the chance of being in each state of A after a time u with no resolved stay in F, and
E starts such a stay. We move the openings' E to the front of the shuttings' G. That leaves any
product of them as it is, and makes both square in the open states, which are usually few.

Every array has a leading axis, so that a stack of gates costs little more than one. Q is scaled by
the root of its stationary law, which makes it symmetric if it obeys detailed balance.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import hyp1f1

from ...pores.schemes import balance, matrix
from ...support.errors import InputError

MAX_STATES = 100
_FASTEST_ROOT = 18  # times τ. A faster component has fallen by exp(−36) before it counts, at 3τ.
_ACCURACY = 1e-3  # of the checks on the roots, and on the total probability
_STIFFEST = 1e12  # the fastest rate over the slowest root, beyond which rounding shows
_EPSILON = np.finfo(float).eps


class NoApparentLaw(InputError):
    """The theory cannot be evaluated for these rates. The message ends a sentence on the gate."""


class Exponentials(NamedTuple):
    """Σ matrix · w^power · exp(rate · w), where w is the time since a piece of G began."""

    rates: np.ndarray  # [gate, term]
    matrices: np.ndarray  # [gate, term, i, j]
    powers: np.ndarray  # [term]


@dataclass(frozen=True)
class ApparentLaw:
    """The apparent dwells of one kind.

    Attributes:
        start, ones: The row and the column that make start · G(t) · ones their density.
        pieces: G from τ to 2τ and from 2τ to 3τ, which are exact, and its asymptote from 3τ.
    """

    dead_time: np.ndarray
    start: np.ndarray
    pieces: tuple[Exponentials, ...]
    ones: np.ndarray
    mean: np.ndarray

    def __getitem__(self, gates: slice) -> "ApparentLaw":
        pieces = (Exponentials(r[gates], m[gates], powers) for r, m, powers in self.pieces)
        tau, start, ones = self.dead_time[gates], self.start[gates], self.ones[gates]
        return ApparentLaw(tau, start, tuple(pieces), ones, self.mean[gates])

    def components(self) -> tuple[np.ndarray, np.ndarray]:
        """The asymptote's rates and areas for the first gate, with areas counted from τ."""
        roots, heights = self.pieces[2].rates[0], self._heights(self.pieces[2])[0]
        areas = heights * np.exp(-2 * self.dead_time[0] * roots) / -roots
        return -roots[heights != 0], areas[heights != 0]

    def outlasting(self, times: np.ndarray) -> np.ndarray:
        """The chance of being longer than a time: one for each gate, or any number for one gate."""
        tau, (*exact, tail) = self.dead_time[:, None], self.pieces
        since = np.maximum(times[:, None] - 3 * tau, 0)
        chance = (np.exp(since * tail.rates) * self._heights(tail) / -tail.rates).sum(axis=1)
        for number, piece in enumerate(exact, 1):
            term = piece.rates, piece.powers
            since = np.clip(times[:, None] - number * tau, 0, tau)
            areas = _integral(*term, tau) - _integral(*term, since)
            chance += (areas * self._heights(piece)).sum(axis=1)
        return chance

    def _heights(self, piece: Exponentials) -> np.ndarray:
        return np.einsum("gi,gtij,gj->gt", self.start, piece.matrices, self.ones)


def _integral(rates: np.ndarray, power: np.ndarray | int, time: np.ndarray) -> np.ndarray:
    """Of each w^power · exp(rate · w) from 0, which is Kummer's function."""
    order = power + 1
    return time**order / order * hyp1f1(order, order + 1, time * rates)


def apparent_laws(
    rates: np.ndarray, laws: np.ndarray, opened: int, dead_time: np.ndarray
) -> tuple[ApparentLaw, ApparentLaw]:
    """Those of the openings and of the shuttings.

    Args:
        rates: A stack of rate matrices in 1/s, with their `opened` open states first.
        laws: Their stationary laws, which are above 0 in every state.
        dead_time: For each gate, in s.
    """
    if (states := laws.shape[1]) > MAX_STATES:
        raise NoApparentLaw(f"has {states} states, and the limit for missed events is {MAX_STATES}")
    root = np.sqrt(laws)
    scaled = matrix.generator(rates) * root[:, :, None] / root[:, None, :]
    try:
        return _solved(scaled, root, opened, dead_time[:, None])
    except NoApparentLaw:
        # Rounded rates can split two equal roots into a complex pair. Balancing undoes that.
        if np.allclose(scaled, scaled.mT, rtol=balance.TOLERANCE, atol=0):
            fluxes = rates * laws[:, :, None]
            balanced = matrix.generator((fluxes + fluxes.mT) / 2 / laws[:, :, None])
            return _solved(
                balanced * root[:, :, None] / root[:, None, :], root, opened, dead_time[:, None]
            )
        raise NoApparentLaw("is too far from detailed balance to allow for missed events") from None


class _Modes(NamedTuple):
    """A matrix as right · diag(rates) · left."""

    rates: np.ndarray
    right: np.ndarray
    left: np.ndarray

    @classmethod
    def of(cls, block: np.ndarray) -> "_Modes":
        if (abs(block - block.mT) <= 1e-11 * abs(block)).all():
            rates, right = np.linalg.eigh(block)
            return cls(rates, right, right.mT)
        rates, right = np.linalg.eig(block)
        order = np.argsort(rates.real)
        right = np.take_along_axis(right, order[:, None, :], 2)
        if np.iscomplexobj(rates) or abs(left := np.linalg.inv(right)).max() > 1e4:
            raise NoApparentLaw("has no real modes")
        return cls(np.take_along_axis(rates, order, 1), right, left)

    def exponential(self, time: np.ndarray) -> np.ndarray:
        return self.right * np.exp(self.rates * time)[:, None, :] @ self.left

    def integral(self, time: np.ndarray, power: int = 0) -> np.ndarray:
        """Of t^power times the exponential, from 0."""
        return self.right * _integral(self.rates, power, time)[:, None, :] @ self.left


class _Side(NamedTuple):
    """The open states or the shut ones, as A."""

    states: slice
    root: np.ndarray  # a column, which stands for 1 in the scaled basis
    within: np.ndarray  # Q_AA
    leaving: np.ndarray  # Q_AF
    modes: _Modes  # of Q_AA
    stays: np.ndarray  # exp(Q_AA τ)
    missed: np.ndarray  # a stay that ends within τ: ∫ exp(Q_AA t) dt · Q_AF


def _solved(
    scaled: np.ndarray, root: np.ndarray, opened: int, tau: np.ndarray
) -> tuple[ApparentLaw, ApparentLaw]:
    def side(own: slice, other: slice) -> _Side:
        within, leaving = scaled[:, own, own], scaled[:, own, other]
        modes = _Modes.of(within)
        stays, missed = modes.exponential(tau), modes.integral(tau) @ leaving
        return _Side(own, root[:, own, None], within, leaving, modes, stays, missed)

    with np.errstate(all="ignore"):  # what goes wrong fails the checks
        try:
            whole, first, rest = _Modes.of(scaled), slice(None, opened), slice(opened, None)
            a, f = side(first, rest), side(rest, first)

            # A resolved shutting ends, any number of missed pairs follow, and an opening lasts τ.
            eye = np.eye(opened)
            flux = f.root.mT @ f.stays @ f.leaving @ np.linalg.inv(eye - a.missed @ f.missed)
            start = flux @ a.stays / (flux @ a.stays @ a.root)
            at_its_end = start @ np.linalg.inv(-a.within - a.leaving @ f.missed)  # φ · W(0)⁻¹
            shuts, opens = a.leaving @ f.stays, f.leaving @ a.stays
            return (
                _law(whole, a, f, tau, start, eye, eye, shuts @ f.root),
                _law(whole, f, a, tau, at_its_end, shuts, opens, a.root),
            )
        except np.linalg.LinAlgError:
            raise _too_stiff() from None


def _law(
    whole: _Modes,
    own: _Side,
    other: _Side,
    tau: np.ndarray,
    start: np.ndarray,
    front: np.ndarray,
    back: np.ndarray,
    ones: np.ndarray,
) -> ApparentLaw:
    """With G as front · R · back."""
    roots, residues = _poles(own, other, tau, -whole.rates[:, :1])
    tail = front[..., None, :, :] @ residues @ back[..., None, :, :]
    tail *= np.exp(2 * tau * roots)[..., None, None]
    asymptote = Exponentials(roots, tail, np.zeros(roots.shape[1], int))
    pieces = *_exact_pieces(whole, own, other, tau, front, back), asymptote

    # The mean is τ + φ · W(0)⁻¹ · W′(0) · 1, with the W of `_poles`.
    slope = own.root + own.leaving @ other.modes.integral(tau, power=1) @ other.leaving @ own.root
    since = start @ front @ np.linalg.solve(-own.within - own.leaving @ other.missed, slope)
    law = ApparentLaw(tau[:, 0], start[:, 0], pieces, ones[..., 0], tau[:, 0] + since[:, 0, 0])
    if not (abs(law.outlasting(law.dead_time) - 1) < _ACCURACY).all():
        raise _too_stiff()
    return law


def _exact_pieces(
    whole: _Modes, own: _Side, other: _Side, tau: np.ndarray, front: np.ndarray, back: np.ndarray
) -> tuple[Exponentials, Exponentials]:
    """Below τ, R(u) is [exp(Qu)]_AA. Up to 2τ it is that, less the paths with a resolved stay."""
    rates, from_own = whole.rates, whole.right[:, own.states]
    right, left = front @ from_own, whole.left[:, :, own.states] @ back

    def terms(columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return columns.mT[..., None] * rows[:, :, None, :]

    # Mode m, a resolved stay, then mode n: (exp(λm w) − exp(λn w)) / (λm − λn) of this weight.
    weights = whole.left[:, :, other.states] @ other.stays @ other.leaving @ from_own
    gaps = rates[:, :, None] - rates[:, None, :]
    alike = abs(gaps) * tau[..., None] < 1e-5  # where that is w · exp(λw), to 11 digits
    apart, together = weights / np.where(alike, np.inf, gaps), weights * alike / 2
    first = terms(right, left)
    constant = first * np.exp(rates * tau)[..., None, None]
    constant += terms(right @ apart, left) - terms(right, apart @ left)
    linear = -terms(right @ together, left) - terms(right, together @ left)
    powers = np.repeat([0, 1], rates.shape[1])
    return (
        Exponentials(rates, first, powers[: rates.shape[1]]),
        Exponentials(np.hstack([rates, rates]), np.hstack([constant, linear]), powers),
    )


def _poles(
    own: _Side, other: _Side, tau: np.ndarray, fastest: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The poles of R's Laplace transform, the slowest first, and its residues there.

    That is the inverse of W(s) = sI − Q_AA − Q_AF · ∫ exp((Q_FF − s)t) dt · Q_FA, where the
    integral, from 0 to τ, is over the missed stays in F.
    """
    from .dwell_kernels import find_roots

    out, back = own.leaving @ other.modes.right, other.modes.left @ other.leaving
    lowest, highest = -np.minimum(2 * fastest, _FASTEST_ROOT / tau), -fastest / _STIFFEST
    roots, room = np.empty_like(own.modes.rates), np.empty(own.within.shape[1:])
    blocks = own.within.copy(), out, other.modes.rates, back
    find_roots(blocks, tau.flatten(), lowest.flatten(), highest.flatten(), room, roots)
    if not (roots < highest).all():
        raise _too_stiff()

    # At iδ from a pole, the imaginary part of W⁻¹ is the residue over −δ, to second order in δ and
    # in the root's own error. So δ lies between the two. Equal roots share their residue.
    step = np.sqrt(_EPSILON * fastest * np.exp(-roots * tau) * -roots)
    shared = (1 / (1 + ((roots[..., None] - roots[:, None]) / step[..., None]) ** 2)).sum(axis=2)
    s = (roots + 1j * step)[..., None]
    gaps = other.modes.rates[:, None] - s
    stays = np.expm1(gaps * tau[..., None]) / gaps
    missed = out[:, None] * stays[:, :, None] @ back[:, None]
    w = s[..., None] * np.eye(roots.shape[1]) - own.within[:, None] - missed
    found = roots > lowest
    residues = -np.linalg.inv(w).imag * (step * found / shared)[..., None, None]
    traces = (residues * w.imag.mT).sum(axis=(2, 3)) / step  # of residue · W′: 1 at a true root
    if not (abs(traces - found) * np.exp(roots * tau) < _ACCURACY).all():
        raise _too_stiff()
    return roots, residues


def _too_stiff() -> NoApparentLaw:
    return NoApparentLaw("has rates too far from each other, or from the dead time, to calculate")
