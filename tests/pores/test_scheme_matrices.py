"""Rate matrices: where a chain ends up, and gates that are read from a matrix."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from pytest import approx
from scipy.linalg import expm

from kchannel_abm import InputError, Scheme
from kchannel_abm.pores.schemes import matrix

RATES = st.integers(1, 6).flatmap(
    lambda n: arrays(float, (n, n), elements=st.sampled_from([0, 0, 0, 1, 2.5]), fill=st.nothing())
)


@settings(max_examples=100)
@given(RATES, st.integers(0, 5))
def test_the_limit_is_where_the_chain_is_after_a_long_time(rates, start):
    start %= len(rates)
    late = expm(matrix.generator(rates) * 1e4)
    assert matrix.limit(rates, start) == approx(late[start], abs=1e-8)
    assert matrix.limit(rates, np.full(len(rates), 1 / len(rates))) == approx(
        late.mean(0), abs=1e-8
    )
    assert (matrix.reachable(rates) == (expm(rates) > 1e-9)).all()
    recurrent = sorted(np.concatenate(matrix.closed_classes(rates)))
    assert recurrent == list(np.flatnonzero(late.diagonal() > 1e-8))
    assert (matrix.stationary(rates) is not None) == np.allclose(late, late[0], atol=1e-8)


def test_a_rare_ending_keeps_its_digits():
    rates = np.zeros((4, 4))
    rates[0, 1], rates[1, 0], rates[0, 2], rates[1, 3] = 1e9, 1e9, 1e-9, 1e-29
    assert matrix.limit(rates, 0) == approx([0, 0, 1, 1e-20], rel=1e-12, abs=0)


Q = pd.DataFrame([[-2, 2, 0], [1, -4, 3], [0, 5, -5]], list("COI"), list("COI"))
GATE = {"C <-> O": [2, 1], "O <-> I": [3, 5]}


@pytest.mark.parametrize(
    ("table", "states"),
    [
        (Q, None),
        (Q.T, None),
        (Q[list("IOC")], None),
        (Q.loc[list("ICO"), list("OIC")], "COI"),
        (Q.reset_index(drop=True), None),
        (pd.DataFrame(Q.to_numpy()), "COI"),
        (pd.DataFrame(Q.to_numpy()).loc[[2, 0, 1]], "COI"),
    ],
)
def test_a_table_is_read_by_its_labels(table, states):
    assert Scheme.gate_from_matrix(table, states) == GATE


@pytest.mark.parametrize(
    ("table", "states"),
    [(Q, "COX"), (Q, "CO"), (Q.rename(columns={"I": "X"}), None), (Q.iloc[:2], None)],
)
def test_labels_that_disagree_are_refused(table, states):
    with pytest.raises(InputError, match="labels"):
        Scheme.gate_from_matrix(table, states)
