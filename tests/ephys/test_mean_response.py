"""The expected current of many channels, against formulas, matrices and simulated records."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg

from harness import Z_LIMIT, mean_z
from kchannel_abm import InputError, RunWarning, Scheme
from kchannel_abm.ephys import clamp, mean_response, plot_mean_response
from kchannel_abm.ephys.permeation.open_channel import open_current
from kchannel_abm.ephys.records.interpolation import Interpolated
from kchannel_abm.ephys.records.relaxation import Relaxation
from kchannel_abm.ephys.request import scheme_channel

HH = {"scheme": "hodgkin_huxley"}
PORE = {"P + K_in <-> P + K_out": ["1e8 / exprel(-u)", "1e8 / exprel(u)"]}
SUBLEVEL = Scheme(
    PORE, {"C <-> S": ["500 * exp(V / 30)", 300], "S <-> O": [400, 200]}, {"O": 1, "S": 0.4}
)


def n_to_the_fourth(time, voltage):
    """One particle, relaxing exactly from each row to the next."""
    up = 10 * (voltage + 55) / -np.expm1(-(voltage + 55) / 10)
    both = up + 125 * np.exp(-(voltage + 65) / 80)
    n = [up[0] / both[0]]
    for steady, rate, interval in zip(up / both, both, np.diff(time), strict=False):
        n.append(steady + (n[-1] - steady) * np.exp(-rate * interval))
    return np.array(n) ** 4


def test_steps_follow_n_to_the_fourth_even_between_rows():
    table = mean_response([(-80, 0.00125), (20, 0.0001), (40, 0.02)], 100, "2 kHz", **HH)
    assert list(table) == ["time", "voltage", "open_probability", "current"]
    assert table.time.tolist() == [row / 2000 for row in range(42)]
    time = np.insert(table.time.to_numpy(), 3, [0.00125, 0.00135])
    exact = n_to_the_fourth(time, np.array([-80] * 3 + [20] + [40] * 40, float))
    assert table.open_probability.to_numpy() == pytest.approx(np.delete(exact, [3, 4]), rel=1e-9)
    single = open_current(scheme_channel(HH | {"voltage": 40}))
    assert table.current[3:].to_numpy() == pytest.approx(100 * single * exact[5:], rel=1e-9)


def test_a_row_on_the_edge_of_a_step_has_that_steps_voltage():
    table = mean_response([(n % 2, 0.1) for n in range(50)], sample_rate=10, **HH)
    assert table.voltage.tolist() == [0, 1] * 25


def test_a_waveform_is_exact_and_its_current_is_theorys():
    time = np.cumsum(np.random.default_rng(1).uniform(0, 2e-4, 2000))
    voltage = np.where(time < 0.02, -80, 12 * np.sin(100 * time))  # through the reversal potential
    table = mean_response(pd.DataFrame({"time": time, "voltage": voltage}), **HH)
    assert np.array_equal(table.time, time) and np.array_equal(table.voltage, voltage)
    exact = n_to_the_fourth(time, voltage)
    assert table.open_probability.to_numpy() == pytest.approx(exact, rel=1e-8)
    for row in [*range(0, 2000, 200), abs(voltage).argmin()]:
        single = open_current(scheme_channel(HH | {"voltage": voltage[row]}))
        assert table.current[row] == pytest.approx(single * exact[row], rel=1e-3)


def test_a_family_is_its_curves():
    family = mean_response([(-80, 0.002), (np.array([-20, 40]), 0.01), (["0 V", 5], 0.01)], **HH)
    for number, (step, tail) in enumerate([(-20, 0), (40, 5)]):
        alone = mean_response([(-80, 0.002), (step, 0.01), (tail, 0.01)], **HH)
        curve = family[family.curve == number].drop(columns="curve").reset_index(drop=True)
        pd.testing.assert_frame_equal(curve, alone)
    lines = plot_mean_response(family).axes[2].lines[1:]
    assert np.concatenate([line.get_ydata() for line in lines]).tolist() == family.current.tolist()


@pytest.mark.parametrize(
    ("ions", "repeats", "step", "right"),
    [
        (False, 1500, 40, True),
        (False, 1500, 30, False),
        pytest.param(True, 150, 40, True, marks=pytest.mark.long),
    ],
)
def test_it_is_the_mean_of_simulated_records(ions, repeats, step, right):
    cell = {"scheme": SUBLEVEL, "size": 11, "k_in": 10, "k_out": 5, "diffusion": 5e-10}
    raw = {"sample_rate": 1000, "bandwidth": None, "noise": 0, "ions": ions, "seed": 1}
    record = clamp([(-40, 0.001), (40, 0.002)], repeats, **raw, **cell)
    fine = mean_response([(-40, 0.001), (step, 0.002)], sample_rate=1e6, **cell)
    expected = fine.current.to_numpy().reshape(3, -1).mean(axis=1)
    assert (mean_z(record.current, expected) < Z_LIMIT) == right


@settings(max_examples=30)
@given(st.integers(2, 12), st.floats(-3, 7), st.integers(1, 300), st.integers(0, 99))
def test_any_gate_relaxes_as_its_matrix_says(states, power, rows, seed):
    rng = np.random.default_rng(seed)
    sources, targets = np.nonzero(
        (rng.random((states, states)) < 0.5) & ~np.eye(states, dtype=bool)
    )
    rates, law = 10 ** rng.uniform(-3, power, len(sources)), rng.dirichlet(np.ones(states))
    generator = np.zeros((states, states))
    generator[sources, targets] = rates
    generator -= np.diag(generator.sum(axis=1))
    shares = np.empty((rows, states))
    Relaxation(law, sources, targets, np.eye(states)).hold(rates, 0.01, shares)
    for row in 0, rows // 2, rows - 1:
        exact = law @ linalg.expm(generator * 0.01 * (row + 1))
        assert shares[row] == pytest.approx(exact, abs=1e-7)


def test_interpolation_finds_a_jump_and_ignores_errors_at_voltages_not_asked_for():
    def function(voltage):
        if 20 < voltage < 30:
            raise InputError("No rate here.")
        asked.append(voltage)
        return np.array([np.exp(voltage / 10), voltage > -3.3])

    asked, voltages = [], np.append(np.linspace(-50, 20, 20_000), np.linspace(30, 35, 100))
    values = Interpolated(function, voltages, 1e-9, 100)(voltages[::-1])[::-1]
    assert values[:, 0] == pytest.approx(np.exp(voltages / 10), rel=1e-7)
    assert values[:, 1] == pytest.approx(1.0 * (voltages > -3.3), abs=1e-9) and len(asked) < 1000


def test_a_waveform_may_be_a_file_with_units(tmp_path):
    (tmp_path / "a.csv").write_text("Time (ms);Voltage (V)\n0;-0,08\n1;0,04\n2,5;0,04\n")
    frame = pd.DataFrame({"time": [0, 1e-3, 2.5e-3], "voltage": [-80, 40, 40]})
    for source in tmp_path / "a.csv", frame.set_index("time"):
        pd.testing.assert_frame_equal(mean_response(source, **HH), mean_response(frame, **HH))
    assert len(mean_response(frame[:1], **HH)) == 1


def test_a_divalent_ion_that_diffuses_on_both_sides_gives_mirrored_currents():
    pore = {"P + Ca_in <-> P + Ca_out": ["1e7 / exprel(-2 * u)", "1e7 / exprel(2 * u)"]}
    calcium = {"Ca": {"charge": 2, "mobility": 0.4}}
    scheme = Scheme(pore, {"C <-> O": [1, 1]}, ["O"], ions=calcium, outside="diffusing")
    table = mean_response([([-50, 50], 1)], sample_rate=1, scheme=scheme, ca_in=100, ca_out=100)
    inward, outward = table.current
    well_stirred = 0.5 * 2 * 1.602177e-7 * 1e7 * 0.1 * 2 * 50 / 25.6926
    assert inward == pytest.approx(-outward, rel=1e-6) and 0.8 < outward / well_stirred < 1


def test_kv1_1_opens_as_published():
    table = mean_response([(-80, 0.001), (40, 0.021)], sample_rate=1000, scheme="kv1_1")
    published = [0.700214, 0.739699, 0.738076]
    assert table.open_probability[[2, 4, 21]].tolist() == pytest.approx(published, abs=1e-6)


def test_the_gate_starts_where_the_scheme_says():
    gate = {"C -> O": 1000, "O -> I": 200}
    scheme, protocol = Scheme(PORE, gate, ["O"], start="C"), [(50, 0.01)]
    with warnings.catch_warnings(action="ignore", category=RunWarning):  # I is absorbing
        table = mean_response(protocol, scheme=scheme)
        record = clamp(protocol, 20, ions=False, scheme=scheme, seed=1)
    exact = 1.25 * (np.exp(-200 * table.time) - np.exp(-1000 * table.time))
    assert table.open_probability.tolist() == pytest.approx(exact.tolist(), abs=1e-12)
    assert record.dwells.open.sum() == 20
    for job in mean_response, partial(clamp, ions=False):
        with pytest.warns(RunWarning) as heard:
            job(protocol, scheme=Scheme(PORE, gate, ["O"]))
        assert any("can never open" in str(warning.message) for warning in heard)


def test_a_slow_pore_is_warned_of():
    blocked = Scheme(PORE | {"P <-> B": [100, 100]}, {"C <-> O": [100, 1]}, ["O"])
    with pytest.warns(RunWarning, match="pore is too slow"):
        mean_response([(60, 0.01)], scheme=blocked)


@pytest.mark.parametrize(
    ("protocol", "keywords", "message"),
    [
        ([([0, 1], 1), ([0, 1, 2], 1)], {}, "3 voltages and another 2"),
        ([([], 1)], {}, "Step 1"),
        ([(0, 1e4)], {}, "the limit"),
        ([(0, 1)], {"channels": 0}, "channels"),
        ([(0, 1)], {"voltage": 0}, "the protocol gives it"),
        ([(0, 1)], {"seed": 1}, "nothing is simulated"),
        ([(0, 1)], {"scheme": "one_site"}, r"needs a \[gate\]"),
        ("missing.csv", {}, "Cannot read"),
        (pd.DataFrame({"time": [0, 1]}), {}, "one column of each"),
        (pd.DataFrame({"time": [1, 0], "voltage": 0}), {}, "row 2 goes back"),
        (pd.DataFrame({"time": [0, 1], "voltage": [0, np.nan]}), {}, "row 2 lacks"),
        (pd.DataFrame({"time": [0, 1], "voltage": 1e5}), {}, "voltage"),
        (pd.DataFrame({"time": [0, 1], "voltage": 0}), {"sample_rate": 5}, "its own times"),
    ],
)
def test_bad_requests(protocol, keywords, message):
    with pytest.raises(InputError, match=message):
        mean_response(protocol, **HH | keywords)


@pytest.mark.long
def test_the_command(kchannel, tmp_path):
    flags = "clamp", "--scheme", "hodgkin_huxley", "--mean", "--channels", 50, "--out"
    done = kchannel(*flags, tmp_path, "--protocol", "-80:2ms", "-20 / 40:10ms")
    assert done.status == 0 and "50 channels" in done.out and (tmp_path / "clamp.png").exists()
    assert "illustrative" in done.err
    family = pd.read_csv(tmp_path / "clamp.csv")
    expected = mean_response([(-80, 0.002), ([-20, 40], 0.01)], 50, **HH)
    pd.testing.assert_frame_equal(family, expected)
    family.query("curve == 1").to_csv(wave := tmp_path / "wave.csv")
    assert kchannel(*flags, tmp_path, "--waveform", wave).status == 0
    again = pd.read_csv(tmp_path / "clamp.csv").current
    assert again.tolist() == pytest.approx(family.query("curve == 1").current.tolist())
    assert "overwrite the input" in kchannel(*flags, wave, "--waveform", wave).err
    assert "--noise is for" in kchannel(*flags, tmp_path, "--noise", 1).err
    assert "Add --mean" in kchannel("clamp", "--scheme", "bk", "--channels", 5).err


def test_a_gate_that_starts_away_from_equilibrium_says_so():
    gate = {"C <-> O": [200, 100], "O <-> I": ["k", "k"]}
    scheme = Scheme(gate=gate, open=["O"], parameters={"k": 0}, conductance=10)
    with pytest.warns(RunWarning, match="first state, C, and not at equilibrium"):
        table = mean_response([(0, 0.1)], scheme=scheme)
    assert table["open_probability"].iloc[[0, -1]].tolist() == pytest.approx([0, 2 / 3])
    with pytest.warns(RunWarning, match="not at equilibrium"):
        clamp([(0, 0.1)], scheme=scheme, ions=False, seed=1)
