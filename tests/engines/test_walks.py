"""The NumPy engine's leaps, against the same bits walked one step at a time."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from kchannel_abm.channel.lattice import Lattice
from kchannel_abm.engines.numpy.walks import Walks


def walk(bits, lattice, site, sweeps):
    """The knock times and the sites of one walker, from its bits."""
    site, facing = list(site), [1] * lattice.dim
    knocks, sites = [], [tuple(site)]
    for time in range(sweeps):
        a, *others = (int(word) >> time % 64 & 1 for word in bits[:, time // 64])
        axis = {(): 0, (a,): 0, (1 - a,): 1, (0, 0): 0, (1, 0): 1, (0, 1): 2}[tuple(others)]
        step = (2 * a - 1) * facing[axis]
        if tuple(site) == lattice.mouth and (axis, step) == (0, 1):
            knocks.append(time + 1)
        if 0 <= site[axis] + step < lattice.size:
            site[axis] += step
        else:
            facing[axis] *= -1  # a wall mirrors the rest of the free walk
        sites.append(tuple(site))
    return knocks, sites


@given(
    st.sampled_from([1, 3, 5, 15, 31]),
    st.integers(1, 3),
    st.integers(1, 12) | st.integers(60, 900) | st.sampled_from([64, 128, 448]),
    st.integers(0, 99),
)
def test_leaps_equal_single_steps(size, dim, sweeps, seed):
    lattice, rng, walkers = Lattice(size, dim), np.random.default_rng(seed), np.arange(6)
    starts = rng.integers(size, size=(dim, len(walkers)))
    starts[:, 0] = lattice.mouth
    walks = Walks(lattice, starts, sweeps, rng.bit_generator)
    (times, who), moments = walks.knocks(), rng.integers(sweeps + 1, size=len(walkers))
    for walker in walkers:
        knocks, sites = walk(walks._bits[..., walker], lattice, starts[:, walker], sweeps)
        assert sorted(times[who == walker]) == knocks
        assert tuple(walks.sites(sweeps, slice(None))[:, walker]) == sites[-1]
        assert tuple(walks.sites(moments, walkers)[:, walker]) == sites[moments[walker]]
