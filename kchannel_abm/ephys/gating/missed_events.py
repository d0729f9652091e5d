"""Open and shut times as they appear when dwells under a dead time τ are missed.

This is the theory of Hawkes, Jalali and Colquhoun (1990, 1992). The states of the kind in question
are A, the others are F, and Q is the rate matrix. An apparent dwell of length t has the density

    G(t) = R(t − τ) · Q_AF · exp(Q_FF τ)

where R(u) is the chance of being in each state of A after a time u with no resolved stay in F.
Entry [i, j] is for a dwell that is in i when it is detected, while the next one is in j.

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
        start: The law of the state in which they are detected, at equilibrium.
        pieces: G from τ to 2τ and from 2τ to 3τ, which are exact, and its asymptote from 3τ.
        ones: The column that adds up over the next dwell's states, in the scaled basis.
    """

    dead_time: float
    start: np.ndarray
    pieces: tuple[Exponentials, Exponentials, Exponentials]
    ones: np.ndarray
    mean: np.ndarray

    def components(self) -> tuple[np.ndarray, np.ndarray]:
        """The asymptote's time constants and areas for the first gate, with areas counted from τ."""
        roots, heights = self.pieces[2].rates[0], self._heights(self.pieces[2])
        areas = heights * np.exp(-2 * self.dead_time * roots) / -roots
        return -1 / roots[heights != 0], areas[heights != 0]

    def outlasting(self, times: np.ndarray) -> np.ndarray:
        """The chance that a dwell of the first gate is longer than each time."""
        tau, (*exact, tail) = self.dead_time, self.pieces
        since = np.maximum(times - 3 * tau, 0)[:, None]
        chance = np.exp(since * tail.rates[0]) @ (self._heights(tail) / -tail.rates[0])
        for number, piece in enumerate(exact, 1):
            since = np.append(np.clip(times - number * tau, 0, tau), tau)[:, None]
            order = piece.powers + 1  # ∫ w^(n − 1) · exp(λw) dw is Kummer's function
            integrals = since**order / order * hyp1f1(order, order + 1, since * piece.rates[0])
            chance += (integrals[-1] - integrals[:-1]) @ self._heights(piece)
        return chance

    def _heights(self, piece: Exponentials) -> np.ndarray:
        return self.start[0] @ piece.matrices[0] @ self.ones[0]


def apparent_laws(
    rates: np.ndarray, laws: np.ndarray, opened: int, dead_time: float
) -> tuple[ApparentLaw, ApparentLaw]:
    """Those of the openings and of the shuttings.

    Args:
        rates: A stack of rate matrices in 1/s, with their `opened` open states first.
        laws: Their stationary laws, which are above 0 in every state.
    """
    if (states := laws.shape[1]) > MAX_STATES:
        raise NoApparentLaw(f"has {states} states, and the limit for missed events is {MAX_STATES}")
    root = np.sqrt(laws)
    scaled = matrix.generator(rates) * root[:, :, None] / root[:, None, :]
    try:
        return _solved(scaled, root, opened, dead_time)
    except NoApparentLaw:
        # Rounded rates can split two equal roots into a complex pair. Balancing undoes that.
        if np.allclose(scaled, scaled.mT, rtol=balance.TOLERANCE, atol=0):
            fluxes = rates * laws[:, :, None]
            balanced = matrix.generator((fluxes + fluxes.mT) / 2 / laws[:, :, None])
            return _solved(balanced * root[:, :, None] / root[:, None, :], root, opened, dead_time)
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

    def exponential(self, time: float) -> np.ndarray:
        return self.right * np.exp(self.rates * time)[:, None, :] @ self.left

    def integral(self, time: float) -> np.ndarray:
        """Of the exponential, from 0."""
        return self.right * (np.expm1(self.rates * time) / self.rates)[:, None, :] @ self.left


class _Side(NamedTuple):
    """The open states or the shut ones."""

    states: slice
    modes: _Modes  # of Q_AA
    within: np.ndarray  # Q_AA
    leaving: np.ndarray  # Q_AF
    root: np.ndarray


def _solved(
    scaled: np.ndarray, root: np.ndarray, opened: int, tau: float
) -> tuple[ApparentLaw, ApparentLaw]:
    def side(own: slice, other: slice) -> _Side:
        within = scaled[:, own, own]
        return _Side(own, _Modes.of(within), within, scaled[:, own, other], root[:, own])

    a, f = slice(None, opened), slice(opened, None)
    with np.errstate(all="ignore"):  # what goes wrong fails the checks
        try:
            whole, open_side, shut_side = _Modes.of(scaled), side(a, f), side(f, a)
            return _law(whole, open_side, shut_side, tau), _law(whole, shut_side, open_side, tau)
        except np.linalg.LinAlgError:
            raise _too_stiff() from None


def _law(whole: _Modes, own: _Side, other: _Side, tau: float) -> ApparentLaw:
    stays = other.modes.exponential(tau)
    resolved = own.leaving @ stays  # Q_AF · exp(Q_FF τ), which ends the dwell

    # A resolved stay in F ends, any number of missed pairs follow, and a stay in A lasts τ.
    missed_pair = own.modes.integral(tau) @ own.leaving @ other.modes.integral(tau) @ other.leaving
    any_number = np.linalg.inv(np.eye(missed_pair.shape[1]) - missed_pair)
    flux = other.root[:, None, :] @ stays @ other.leaving @ any_number @ own.modes.exponential(tau)
    start = flux[:, 0] / (flux[:, 0] * own.root).sum(axis=1, keepdims=True)

    transform = _Transform(own, other, tau, -whole.rates[:, :1])
    roots, residues = transform.poles()
    tail = residues * np.exp(2 * tau * roots)[..., None, None] @ resolved[:, None]
    pieces = (
        *_exact_pieces(whole, own, other, stays, tau),
        Exponentials(roots, tail, np.zeros(roots.shape[1], int)),
    )
    mean = tau + start[:, None, :] @ transform.first_moment() @ resolved @ other.root[..., None]
    law = ApparentLaw(tau, start, pieces, other.root, mean[:, 0, 0])
    if not abs(law.outlasting(np.array([tau]))[0] - 1) < _ACCURACY:
        raise _too_stiff()
    return law


def _exact_pieces(
    whole: _Modes, own: _Side, other: _Side, stays: np.ndarray, tau: float
) -> tuple[Exponentials, Exponentials]:
    """Below τ, R(u) is [exp(Qu)]_AA. Up to 2τ it is that, less the paths with a resolved stay."""
    rates, right = whole.rates, whole.right[:, own.states]
    left = whole.left[:, :, own.states] @ own.leaving @ stays

    def terms(columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return columns.mT[..., None] * rows[:, :, None, :]

    # Mode m, a resolved stay, then mode n: (exp(λm w) − exp(λn w)) / (λm − λn) of this weight.
    weights = whole.left[:, :, other.states] @ stays @ other.leaving @ right
    gaps = rates[:, :, None] - rates[:, None, :]
    alike = abs(gaps) * tau < 1e-5  # where that is w · exp(λw), to 11 digits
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


class _Transform:
    """R's Laplace transform is the inverse of W(s) = sI − Q_AA − Q_AF · ∫ exp((Q_FF − s)t) · Q_FA.

    The integral, from 0 to τ, is over the missed stays in F.
    """

    def __init__(self, own: _Side, other: _Side, tau: float, fastest: np.ndarray) -> None:
        self._within, self._rates, self._tau = own.within, other.modes.rates, tau
        self._out, self._back = own.leaving @ other.modes.right, other.modes.left @ other.leaving
        self._fastest = fastest

    def poles(self) -> tuple[np.ndarray, np.ndarray]:
        """The roots of det W, the slowest first, and the residues of W⁻¹ there."""
        from .dwell_kernels import find_roots

        lowest = -min(2 * self._fastest.max(), _FASTEST_ROOT / self._tau if self._tau else np.inf)
        highest = -self._fastest.max() / _STIFFEST
        roots = np.empty(self._within.shape[:2])
        parts = map(np.ascontiguousarray, (self._within, self._out, self._rates, self._back))
        find_roots(*parts, self._tau, lowest, highest, np.empty(self._within.shape[1:]), roots)
        if not (roots < highest).all():
            raise _too_stiff()

        # At iδ from a pole, the imaginary part of W⁻¹ is the residue over −δ, to second order in
        # δ and in the root's own error. So δ lies between the two. Equal roots share a residue.
        step = np.sqrt(_EPSILON * self._fastest * np.exp(-roots * self._tau) * -roots)[..., None]
        shared = (1 / (1 + ((roots[:, :, None] - roots[:, None, :]) / step) ** 2)).sum(axis=2)
        w = self._at(roots + 1j * step[..., 0])
        found = roots > lowest
        residues = -np.linalg.inv(w).imag * (step[..., 0] * found / shared)[..., None, None]
        traces = (residues * w.imag.mT).sum(axis=(2, 3)) / step[..., 0]  # of residue · W′
        if not (abs(traces - found) * np.exp(roots * self._tau) < _ACCURACY).all():
            raise _too_stiff()
        return roots, residues

    def first_moment(self) -> np.ndarray:
        """∫ u · R(u) du, which is minus the slope of W⁻¹ at 0."""
        step = 1e-20 * self._fastest
        return -np.linalg.inv(self._at(1j * step))[:, 0].imag / step[..., None]

    def _at(self, s: np.ndarray) -> np.ndarray:
        gaps = self._rates[:, None, :] - s[:, :, None]
        stays = np.expm1(gaps * self._tau) / gaps
        missed = self._out[:, None] * stays[:, :, None, :] @ self._back[:, None]
        return s[..., None, None] * np.eye(self._within.shape[1]) - self._within[:, None] - missed


def _too_stiff() -> NoApparentLaw:
    return NoApparentLaw("has rates too far from each other, or from the dead time, to calculate")
