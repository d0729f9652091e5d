"""The NumPy engine's leaps, against the same bits walked one step at a time."""

from unittest import mock

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from kchannel_abm.channel.lattice import Lattice
from kchannel_abm.engines.numpy.walks import Walks


def walk(walks, lattice, ion, site, start):
    """The knock times and the sites of one ion, from its bits."""
    size, site, facing = lattice.size, list(site), [1] * lattice.dim
    unfolded = walks._unfolded(start, slice(ion, ion + 1))[:, 0]
    for axis in range(lattice.dim):
        facing[axis] = 1 if unfolded[axis] % (2 * size) < size else -1
    knocks, sites = [], {start: tuple(site)}
    for time in range(start, walks.length):
        a, *others = (int(word) >> time % 64 & 1 for word in walks._bits[:, time // 64, ion])
        axis = {(): 0, (a,): 0, (1 - a,): 1, (0, 0): 0, (1, 0): 1, (0, 1): 2}[tuple(others)]
        step = 2 * a - 1
        step *= facing[axis]
        if tuple(site) == lattice.mouth and (axis, step) == (0, 1):
            knocks.append(time + 1)
        if 0 <= site[axis] + step < size:
            site[axis] += step
        else:
            facing[axis] *= -1  # a wall mirrors the rest of the free walk
        sites[time + 1] = tuple(site)
    return knocks, sites


@given(st.sampled_from([1, 3, 5, 15, 31]), st.integers(1, 3), st.integers(0, 99), st.data())
def test_leaps_equal_single_steps(size, dim, seed, data):
    lattice, ions = Lattice(size, dim), 6
    with mock.patch(
        f"{Walks.__module__}._KNOCKS_PER_BLOCK", data.draw(st.sampled_from([1, 9, 1e9]))
    ):
        rng = np.random.default_rng(seed)
        walks = Walks(lattice, rng.integers(size, size=(ions, dim)), rng)
    for _ in range(2):
        starts = walks.sites(walks.length)
        times, who = walks.next_block()
        time = data.draw(st.integers(0, walks.length))
        for ion in range(ions):
            knocks, sites = walk(walks, lattice, ion, starts[ion].tolist(), 0)
            assert sorted(times[who == ion]) == knocks
            assert tuple(walks.sites(time)[ion]) == sites[time]
        restarted = walks.restart(0, lattice.mouth, time)
        knocks, sites = walk(walks, lattice, 0, lattice.mouth, time)
        assert sorted(restarted) == knocks
        assert tuple(walks.sites(walks.length)[0]) == sites[walks.length]
