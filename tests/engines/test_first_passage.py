"""The event engine's waits, against the lattice iterated by brute force."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from kchannel_abm.channel.lattice import Lattice
from kchannel_abm.engines.events import calendar, draws, waits
from kchannel_abm.engines.events.passage import knock_laws

LATTICES = [
    Lattice(*shape)
    for shape in [
        (1, 1),
        (1, 2),
        (2, 1),
        (3, 2),
        (26, 1),
        (27, 2),
        (42, 1),
        (1, 3),
        (3, 3),
        (19, 3),
    ]
]


def iterated(lattice, from_mouth, count):
    """P(the first knock is in sweep t), by moving probability about the lattice."""
    density = np.full((lattice.size,) * lattice.dim, 0.0 if from_mouth else 1 / lattice.sites)
    density[lattice.mouth] += from_mouth
    chances = []
    for _ in range(count):
        padded, share = np.pad(density, 1, "edge"), 1 / (2 * lattice.dim)
        chances.append(share * density[lattice.mouth])
        moved = sum(np.roll(padded, way, axis) for axis in range(lattice.dim) for way in (1, -1))
        density = share * moved[(slice(1, -1),) * lattice.dim]
        density[lattice.mouth] -= chances[-1]
    return np.array(chances)


def encoded(table, count):
    """The law that a table's bits encode, worked out without sampling."""
    size = len(table.columns)
    own = (table.columns // np.uint64(size)) / (2**64 / size)
    outcomes = (
        own + np.bincount((table.columns % np.uint64(size)).astype(int), 1 - own, size)
    ) / size
    law = np.zeros(count)
    law[: size - waits.TAIL_SLOTS] = outcomes[: -waits.TAIL_SLOTS]
    for chance, (first, *scales) in zip(
        outcomes[-waits.TAIL_SLOTS :], table.tail.tolist(), strict=True
    ):
        if first:
            places = law[int(first) - 1 :: 2]
            ratios = [np.exp(-1 / scale) if scale else 0 for scale in scales]
            parts = [(1 - ratio) * ratio ** np.arange(len(places)) for ratio in ratios]
            places += chance * np.convolve(*parts)[: len(places)]
    return law


@pytest.mark.parametrize("lattice", LATTICES, ids=str)
def test_tables_encode_the_exact_law_far_into_the_tail(lattice):
    for table, from_mouth in zip(waits.new_waits(lattice), (True, False), strict=True):
        exact = iterated(lattice, from_mouth, 4000)
        np.testing.assert_allclose(encoded(table, 4000), exact, rtol=1e-9, atol=1e-15)


@pytest.mark.parametrize("shape", [(101, 2), (100, 1), (1000, 1), (1001, 2), (51, 3), (101, 3)])
def test_laws_are_whole_and_have_the_exact_means(shape):
    lattice = Lattice(*shape)
    length = waits.head_length(lattice)
    means = lattice.return_time, lattice.arrival_time
    for (head, weight, gap), mean in zip(knock_laws(lattice, length), means, strict=True):
        assert head.sum() + np.sum(weight / gap) == pytest.approx(1, abs=1e-12)
        tail = np.sum(weight * (length / gap + 1 / gap**2))
        assert head @ np.arange(1, length + 1) + tail == pytest.approx(mean, rel=1e-11)


def test_the_papers_lattice():
    assert Lattice(101, 2).return_time == 40804
    assert Lattice(101, 2).arrival_time == pytest.approx(101277.392406, abs=1e-6)


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_the_tail_is_a_mixture_where_the_head_is_shortest(dim):
    sizes = range(1, 100 if dim == 3 else 400, min(dim, 2))
    lengths = {size: waits.head_length(Lattice(size, dim)) for size in sizes}
    for size in [
        *range(1, 40, sizes.step),
        *{length: size for size, length in lengths.items()}.values(),
    ]:
        for law in knock_laws(Lattice(size, dim), lengths[size]):
            chances = [outcome[0] for outcome in waits._tail_outcomes(law)]
            assert len(chances) <= waits.TAIL_SLOTS
            assert min(chances) >= 0


@numba.njit
def sample(table, rng, count):
    return np.array([waits.draw_wait(table, rng) for _ in range(count)])


def test_drawn_waits_follow_the_law_with_its_parity():
    lattice, count, longest = Lattice(26, 1), 4_000_000, 2000
    drawn = sample(waits.new_waits(lattice)[0], draws.generator(1), count)
    seen = np.bincount(drawn.clip(max=longest + 1))[1:]
    exact = iterated(lattice, True, longest)
    assert not seen[:-1][exact == 0].any()

    def p_value(law):
        expected = count * np.append(law, 1 - law.sum())
        kept = expected > 10
        return stats.chi2.sf(np.sum((seen - expected)[kept] ** 2 / expected[kept]), kept.sum())

    assert p_value(exact) > 1e-4
    exact[400:] = np.repeat(exact[400:].reshape(-1, 2).mean(axis=1), 2)  # forget the parity
    assert p_value(exact) < 1e-4


def test_the_generator_is_numpys_sfc64():
    words = numba.njit(lambda rng: [draws.random_bits(rng) for _ in range(9)])(draws.generator(5))
    assert words == np.random.SFC64(5).random_raw(9).tolist()


def test_exponential_draws_follow_their_law_into_the_tail():
    draw = numba.njit(lambda rng, n: np.array([draws.exponential(rng) for _ in range(n)]))
    count = 10_000_000
    edges = np.concatenate([draws.WIDTHS[:0:-1], [9, 10, 12, np.inf]])  # the layers, and beyond
    seen, _ = np.histogram(draw(draws.generator(1), count), edges)
    assert stats.chisquare(seen, count * -np.diff(np.exp(-edges))).pvalue > 1e-4
    no_tail = -np.diff(np.exp(-edges)) * np.where(edges[:-1] < draws.WIDTHS[1], 1, 0.8)
    assert stats.chisquare(seen, count * no_tail / no_tail.sum()).pvalue < 1e-4


@numba.njit
def use_calendar(book, dues, moves):
    """Book the ions, move some, and list the knocks as the calendar gives them."""
    for ion, due in enumerate(dues):
        calendar.book(book, ion, due)
    for ion, due in moves:
        calendar.cancel(book, ion)
        calendar.book(book, ion, due)
    knocks, taken = [(0, 0)][:0], np.zeros(len(dues), np.int64)
    while len(knocks) < len(dues):
        sweep, crowd = calendar.next_knock(book, 2**40)
        count = calendar.take(book, sweep, taken)
        if not 0 < count <= crowd:
            break
        knocks += [(sweep, ion) for ion in np.sort(taken[:count])]
    return knocks


# Near and far, and on either side of a page's end and of the wrap round all the pages.
SWEEPS = st.integers(1, 40) | st.builds(
    lambda bits, times, off: (times << bits) + off,
    st.integers(6, 24), st.integers(1, 3), st.integers(-2, 2),
)  # fmt: skip


@given(
    st.lists(SWEEPS, min_size=12, max_size=12),
    st.lists(st.tuples(st.integers(0, 11), SWEEPS), max_size=20),
    st.sampled_from([Lattice(1, 1), Lattice(31, 2)]),
)
def test_the_calendar_gives_every_knock_in_order(dues, moves, lattice):
    book = calendar.empty_calendar(lattice, len(dues), cancels=True)
    knocks = use_calendar(book, np.array(dues), np.array(moves, np.int64).reshape(-1, 2))
    assert knocks == sorted(
        (due, ion) for ion, due in (dict(enumerate(dues)) | dict(moves)).items()
    )
