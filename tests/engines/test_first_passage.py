"""The event engine's waits, against the lattice iterated by brute force."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from kchannel_abm.channel.lattice import Lattice
from kchannel_abm.engines.events import calendar, draws, passage, waits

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


STEP_CHANCES = [1, 0.999, 0.68, 0.01]


def iterated(lattice, step_chance, from_mouth, count):
    """P(the first knock is in sweep t), by moving probability about the lattice."""
    density = np.full((lattice.size,) * lattice.dim, 0.0 if from_mouth else 1 / lattice.sites)
    density[lattice.mouth] += from_mouth
    chances, share = [], step_chance / (2 * lattice.dim)
    for _ in range(count):
        padded = np.pad(density, 1, "edge")
        chances.append(share * density[lattice.mouth])
        moved = sum(np.roll(padded, way, axis) for axis in range(lattice.dim) for way in (1, -1))
        density = (1 - step_chance) * density + share * moved[(slice(1, -1),) * lattice.dim]
        density[lattice.mouth] -= chances[-1]
    return np.array(chances)


def table_of(lattice, step_chance, from_mouth):
    tables = waits.wait_tables(lattice, step_chance)
    return tables.from_mouth if from_mouth else tables.from_anywhere


def outcomes(table):
    """The chance of each outcome, read from the table's bits."""
    size = len(table.columns)
    own = (table.columns // size) / (2**63 / size)
    return (own + np.bincount(table.columns % size, 1 - own, size)) / size


def encoded(table, count):
    """The law that a table encodes, near and far together, worked out without sampling."""
    far, *chances = outcomes(table)
    law = np.zeros(count)
    law[: table.head] = chances[: table.head]
    for chance, (first, *scales) in zip(chances[table.head :], table.tail.tolist(), strict=True):
        if first:
            places = law[int(first) - 1 :: 2]
            ratios = [np.exp(-1 / scale) if scale else 0 for scale in scales]
            parts = [(1 - ratio) * ratio ** np.arange(len(places)) for ratio in ratios]
            places += chance * np.convolve(*parts)[: len(places)]
    places = law[waits.FAR_DELAY - 1 :]
    places += far * table.far_chance * (1 - table.far_chance) ** np.arange(len(places))
    return law


@pytest.mark.parametrize(
    ("lattice", "step_chance"),
    [(lattice, 1) for lattice in LATTICES]
    + [
        (Lattice(26, 1), 0.999),
        (Lattice(4, 1), 0.68),
        (Lattice(9, 3), 0.94),
        (Lattice(27, 2), 0.01),
    ],
    ids=str,
)
def test_tables_encode_the_exact_law_far_into_the_tail(lattice, step_chance):
    for from_mouth in True, False:
        table = table_of(lattice, step_chance, from_mouth)
        exact = iterated(lattice, step_chance, from_mouth, 2600)
        np.testing.assert_allclose(encoded(table, 2600), exact, rtol=1e-9, atol=1e-15)


@pytest.mark.parametrize("shape", [(101, 2), (100, 1), (1001, 2), (51, 3), (101, 3)])
@pytest.mark.parametrize("step_chance", STEP_CHANCES)
def test_tables_have_the_exact_means(shape, step_chance):
    lattice = Lattice(*shape)
    for from_mouth, steps in (True, lattice.return_time), (False, lattice.arrival_time):
        table = table_of(lattice, step_chance, from_mouth)
        far = waits.FAR_DELAY - 1 + 1 / table.far_chance if table.far_chance else 0
        with np.errstate(divide="ignore"):
            pairs = sum(1 / np.expm1(1 / table.tail[scale]) for scale in ("slow", "fast"))
        means = [far, *range(1, table.head + 1), *(table.tail["first"] + 2 * pairs)]
        assert outcomes(table) @ means == pytest.approx(steps / step_chance, rel=1e-9)


@pytest.mark.parametrize("lattice", [Lattice(1000, 1), Lattice(301, 2), Lattice(51, 3)], ids=str)
def test_merged_modes_keep_the_sums_of_all(lattice):
    gap, weight = lattice.spectrum()
    few_gaps, few_weights = passage._merged(gap, weight)
    assert len(few_gaps) < len(gap) / 4
    for sweeps in 0, 2, 31, 500, 10_001, 10**6:
        merged = few_weights @ passage._powers(few_gaps, np.array(sweeps))
        assert merged == pytest.approx(weight @ passage._powers(gap, np.array(sweeps)), rel=1e-10)


def test_the_papers_lattice():
    assert Lattice(101, 2).return_time == 40804
    assert Lattice(101, 2).arrival_time == pytest.approx(101277.392406, abs=1e-6)


@pytest.mark.parametrize(
    ("shape", "from_mouth", "from_anywhere"),
    [((51, 3), 0.750, 1.000), ((101, 2), 0.399, 0.995), ((100, 1), 0, 0)],
)
def test_most_ions_are_far_except_on_a_line(shape, from_mouth, from_anywhere):
    shares = [table_of(Lattice(*shape), 1, mouth).far_share for mouth in (True, False)]
    assert shares == pytest.approx([from_mouth, from_anywhere], abs=5e-4)


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.long
def test_every_lattice_has_its_tables(dim):
    # The head is shortest for its lattice just before it doubles.
    larger = {1: [44, 45, 63, 64, 90, 127, 181], 2: [63, 101, 115, 121, 245, 499], 3: [63, 115]}
    for size in [*range(1, 40, min(dim, 2)), *larger[dim]]:
        for step_chance in STEP_CHANCES:
            table = table_of(Lattice(size, dim), step_chance, True)
            assert outcomes(table)[waits.FAR] == pytest.approx(table.far_share, abs=1e-12)
            assert table.far_share or dim == 1


def p_value(drawn, law):
    """Of these waits, if they follow this law up to its length."""
    seen = np.bincount(drawn.clip(max=len(law) + 1), minlength=len(law) + 2)[1:]
    expected = len(drawn) * np.append(law, 1 - law.sum())
    assert not seen[expected == 0].any()
    kept = expected > 10
    return stats.chi2.sf(np.sum((seen - expected)[kept] ** 2 / expected[kept]), kept.sum())


def test_drawn_waits_follow_the_law_with_its_parity():
    lattice = Lattice(40, 1)
    drawn = waits.draw_waits(lattice, 1, True, np.random.default_rng(1), 4_000_000)
    exact = iterated(lattice, 1, True, 4000)
    assert p_value(drawn, exact) > 1e-4
    exact[400:] = np.repeat(exact[400:].reshape(-1, 2).mean(axis=1), 2)  # forget the parity
    assert p_value(drawn, exact) < 1e-4


@pytest.mark.parametrize("from_mouth", [True, False])
def test_drawn_waits_of_a_slow_ion_follow_the_law(from_mouth):
    lattice = Lattice(9, 2)
    drawn = waits.draw_waits(lattice, 0.05, from_mouth, np.random.default_rng(1), 10**6)
    assert p_value(drawn, iterated(lattice, 0.05, from_mouth, 3000)) > 1e-4
    assert p_value(drawn, iterated(lattice, 0.055, from_mouth, 3000)) < 1e-4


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
        ahead = calendar.look_ahead(book)
        sweep = calendar.first_due(book, 2**40)
        count = calendar.take(book, sweep, taken)
        if not count or ahead > sweep:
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
    st.sampled_from([0.2, 300.0]),
)
def test_the_calendar_gives_every_knock_in_order(dues, moves, interval):
    book = calendar.empty_calendar(len(dues), interval, 100 * interval, cancels=True)
    knocks = use_calendar(book, np.array(dues), np.array(moves, np.int64).reshape(-1, 2))
    assert knocks == sorted(
        (due, ion) for ion, due in (dict(enumerate(dues)) | dict(moves)).items()
    )
