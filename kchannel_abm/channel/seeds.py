"""Every run has one seed, small enough to survive a spreadsheet."""

import hashlib
import json
from numbers import Integral
from typing import Any

import numpy as np

from ..support import checks
from ..support.errors import InputError

SEED_LIMIT = 10**15
MAX_REPLICATE = 10**9
SOURCES = np.random.Generator | np.random.BitGenerator | np.random.SeedSequence


def choose_seed(identity: dict[str, Any], rng: Any, base_seed: Any, replicate: Any) -> int:
    """The seed that a model's `rng`, `base_seed` and `replicate` keywords ask for."""
    replicate = checks.whole("replicate", replicate, 0, MAX_REPLICATE)
    if base_seed is None:
        if replicate and rng is not None:
            fix = "with rng every replicate would be the same run; give base_seed in place of rng"
            raise checks.refuse("replicate", replicate, fix)
        return seed_from(rng)
    if rng is not None:
        raise InputError("Give rng or base_seed, not both: base_seed derives each run's seed.")
    return derived_seed(identity, natural("base_seed", base_seed), replicate)


def seed_from(rng: Any, name: str = "rng") -> int:
    """A small whole number is the seed. Anything else is used to draw one."""
    if not isinstance(rng, SOURCES | None):
        rng = natural(name, rng)
        if rng < SEED_LIMIT:
            return rng
    return int(np.random.default_rng(rng).integers(SEED_LIMIT))


def derived_seed(identity: dict[str, Any], base_seed: int, replicate: int) -> int:
    """A hash of the run. `identity` leaves defaults out, so a new keyword changes no seed."""
    text = json.dumps([base_seed, replicate, identity], sort_keys=True)
    return int.from_bytes(hashlib.sha256(text.encode()).digest()) % SEED_LIMIT


def stored_seed(value: Any) -> int:
    """The seed of a whole study, short enough to survive a spreadsheet."""
    return checks.whole("seed", natural("seed", value), 0, SEED_LIMIT - 1)


def natural(name: str, value: Any) -> int:
    """A seed as people give it: an integer, a string of digits, or a float read from a table."""
    if isinstance(value, str) and value.strip().isdecimal() and len(value) < 100:
        return int(value)
    if checks.is_number(value) and isinstance(value, Integral) and 0 <= int(value) < 10**100:
        return int(value)
    return checks.whole(name, value, 0, SEED_LIMIT - 1)
