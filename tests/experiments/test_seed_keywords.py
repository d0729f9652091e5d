"""`sweep` takes its seed as `seed` or as `rng`."""

import doctest
from functools import partial

import numpy as np
import pytest

from kchannel_abm import InputError
from kchannel_abm.experiments import runner, sweep

small = partial(sweep, {"p_low": [0.5]}, size=3, n_k=2, sweeps=20_000, workers=1)


def test_an_integer_rng_is_the_seed():
    runs = small(seed=1)
    assert runs["base_seed"].tolist() == [1]
    for keywords in {"rng": 1}, {"base_seed": 1}, {"seed": np.nan, "rng": 1}:
        assert small(**keywords).equals(runs)


def test_a_generator_gives_a_seed_that_replays():
    rng = np.random.default_rng(1)
    first, second = small(rng=rng), small(rng=rng)
    assert first["base_seed"][0] != second["base_seed"][0]
    assert small(seed=first["base_seed"][0]).equals(first)


def test_two_seeds_and_an_rng_column_are_refused():
    with pytest.raises(InputError, match="not both"):
        small(seed=1, rng=1)
    with pytest.raises(InputError, match="twice"):
        small(base_seed=1, rng=1)
    with pytest.raises(InputError, match="give seed instead"):
        sweep([{"rng": 1}])


def test_the_example():
    outcome = doctest.testmod(runner)
    assert outcome.attempted and not outcome.failed
