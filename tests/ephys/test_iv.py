"""I–V curves and reversal potentials, against what is known in closed form."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from harness import Z_LIMIT
from kchannel_abm import InputError, RunWarning, Scheme, simulate
from kchannel_abm.ephys import iv_curve, plot_iv, reversal_potential
from kchannel_abm.experiments.store import Store
from kchannel_abm.theory import predict

KT = 25.692579  # mV
ION = 1.602176634e-7  # pA s
K_MAX = 6.02214076e26 * 1e-9 * 1.96e-9
QUICK = {"workers": 1, "seed": 1, "duration": 2e-4}
# Goldman, Hodgkin and Katz's flux equation as a scheme, too slow to feel diffusion.
GHK = Scheme(
    pore={
        "P + K_in <-> P + K_out": ["1e4 / exprel(-u)", "1e4 / exprel(u)"],
        "P + Na_in <-> P + Na_out": ["ratio * 1e4 / exprel(-u)", "ratio * 1e4 / exprel(u)"],
    },
    parameters={"ratio": 0.05},
)


def millimolar(ions, size=51):
    return ions / (6.02214076e-4 * size**3)


def worst(curve, expected):
    return (abs(curve.current - expected) / curve.current_err).max()


def test_the_curve_of_one_site():
    curve = iv_curve([100, "-0.1 V", 0], scheme="one_site", **QUICK | {"duration": 2e-3})
    assert curve.voltage.tolist() == [100, -100, 0]
    assert worst(curve, curve.theory) < Z_LIMIT < worst(curve, curve.well_stirred)
    half, binding = np.exp(curve.voltage.to_numpy() / KT / 2), 8e8 * 0.15
    flow = binding * 1e8 * (half - 1 / half) / (2 * binding + 1e8 * (half + 1 / half))
    assert curve.well_stirred.to_numpy() == pytest.approx(ION * flow, abs=1e-3)
    assert (curve.open_probability == 1).all() and curve.mean_current.equals(curve.current)


def test_a_pore_that_takes_every_knock_carries_the_diffusion_limit():
    """In a cube of side L the limit is approached as 1/L, so two sizes give it."""
    sink = Scheme(pore={"P + K_in -> P + K_out": "k_max"})
    keywords = QUICK | {"scheme": sink, "k_in": 10, "duration": 0.06}
    small, large = (iv_curve([0], size=size, **keywords).iloc[0] for size in (101, 201))
    far = (201 * large - 101 * small) / 100
    error = math.hypot(201 * large.current_err, 101 * small.current_err) / 100
    exact = ION * 0.010 * K_MAX / 1.3388
    wrong = exact * 1.3388 / 1.3  # ten standard errors away
    assert abs(far.current - exact) < Z_LIMIT * error < abs(far.current - wrong)
    assert far.theory == pytest.approx(exact, rel=1e-3)


@settings(max_examples=10)
@given(
    st.sampled_from(["one_site", "bk", "collapsing_filter", "herg"]),
    st.integers(100, 30_000),
    st.floats(0.1, 1000),
    st.floats(275, 320),
)
def test_theory_reverses_at_nernsts_potential(scheme, n_k, k_out, temperature):
    cell = {"n_k": n_k, "k_out": k_out, "temperature": temperature, "spacing": 2e-9}
    nernst = KT * temperature / 298.15 * math.log(k_out / (millimolar(n_k) / 8))
    assert reversal_potential(scheme=scheme, **cell) == pytest.approx(nernst, abs=1e-4)


def test_simulation_reverses_at_nernsts_potential():
    nernst = KT * math.log(30 / 150)
    volts = [nernst - 2, nernst, nernst + 2]
    curve = iv_curve(volts, scheme="one_site", k_out=30, **QUICK | {"duration": 2e-3})
    below, at, above = curve.current / curve.current_err
    assert below < -Z_LIMIT < at < Z_LIMIT < above
    assert curve.attrs["reversal_potential"] == pytest.approx(nernst, abs=0.01)


def test_the_slope_is_taken_round_the_reversal_potential():
    ohmic = Scheme(pore={"P + K_in <-> P + K_out": ["1e6 / exprel(-u)", "1e6 / exprel(u)"]})
    found = iv_curve([-90, -30, 0, 30, 90], scheme=ohmic, **QUICK | {"duration": 2e-3}).attrs
    assert found["conductance_range"] == (-30, 30) and math.isnan(found["permeability_ratio"])
    exact = 1000 * ION * 1e6 * 0.15 / KT
    assert abs(found["conductance"] - exact) < Z_LIMIT * found["conductance_err"] < exact / 2


@pytest.mark.parametrize(
    "solutions", [{"k_out": 0, "na_out": 150}, {"k_out": 5, "na_out": 145, "na_in": 10}]
)
def test_the_permeability_ratio_of_a_pore_that_obeys_ghk(solutions):
    found = iv_curve([0], scheme=GHK, **solutions, **QUICK).attrs
    assert found["permeability_ratio"] == pytest.approx(0.05, rel=1e-4)
    assert math.isnan(found["conductance"])


def test_a_gate_is_held_open_and_then_let_go():
    door = Scheme(
        pore={"P + K_in -> P + K_out": 1e7},
        gate={"C <-> O": ["1e5 * exp(V / 50)", 1e5]},
        open=["O"],
    )
    cell = {"scheme": door, "size": 11}
    curve = iv_curve([-50, 50], **cell, **QUICK | {"duration": 0.01})
    assert curve.open_probability.tolist() == pytest.approx([1 / (1 + np.e), 1 / (1 + 1 / np.e)])
    assert worst(curve, curve.theory) < Z_LIMIT and math.isnan(curve.attrs["reversal_potential"])
    free, row = simulate(voltage=50, duration=0.02, rng=1, **cell), curve.iloc[1]
    error = math.hypot(free.current_err, row.mean_current_err)
    assert abs(free.current - row.mean_current) < Z_LIMIT * error < row.current - free.current
    currents, shares = plot_iv(curve).axes
    assert "mean, with the gate" in [text.get_text() for text in currents.get_legend().texts]
    assert shares.lines[0].get_ydata().tolist() == curve.open_probability.tolist()


def test_a_seed_replays_and_a_folder_resumes(tmp_path):
    keywords = {"scheme": "bk", "duration": 1e-5, "size": 11, "workers": 1}
    first = iv_curve([0, 50], out=tmp_path, **keywords)
    assert first.equals(iv_curve([0, 50], seed=first.attrs["seed"], **keywords))
    assert not first.equals(iv_curve([0, 50], **keywords))
    more = iv_curve([0, 50, 80], out=tmp_path, **keywords)
    assert more[:2].equals(first) and len(pd.read_csv(tmp_path / "runs.csv")) == 3
    with pytest.raises(InputError):
        iv_curve([0, 50], out=tmp_path, k_out=5, **keywords)


def test_ctrl_c_keeps_the_finished_voltages(kchannel, tmp_path, monkeypatch):
    whole, add = iv_curve([-50, 0, 50], scheme="one_site", **QUICK), Store.add

    def add_two(store, *run):
        if store.done == 2:
            raise KeyboardInterrupt
        add(store, *run)

    monkeypatch.setattr(Store, "add", add_two)
    flags = ["--scheme", "one_site", "--voltages", "-50:50:50", "--workers", 1, "--seed", 1]
    flags += ["--duration", 2e-4]
    done = kchannel("iv", *flags, "--out", tmp_path / "x.csv")
    assert done.status == 130 and "PARTIAL" in done.out and "2 of its 3 voltages" in done.err
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "x.csv"), whole[:2])


def test_a_precision_that_cannot_be_reached_does_not_hang():
    with pytest.warns(RunWarning, match="precision"):
        iv_curve([0], scheme="one_site", k_in=1, k_out=1, precision=0.01, workers=1, seed=1)


def test_a_lone_ion_that_sets_the_reversal_potential_is_called_out():
    with pytest.warns(RunWarning, match="would move the reversal potential by 18 mV"):
        reversal_potential(scheme="one_site", k_in=0)
    with pytest.raises(InputError, match="does not change sign"):
        reversal_potential(scheme="one_site", k_out=0)


def leak(factor="1"):
    rates = [f"{factor} * 1e6 / exprel(-u)", f"{factor} * 1e6 / exprel(u)"]
    return {"P + K_in <-> P + K_out": rates}


@pytest.mark.parametrize(
    "factor",
    ["sqrt(-20 - V)", "1 / V**2", "sqrt(V + 95)", "exp(-V / 17)"],
    ids=["none at 0", "pole at 0", "none at -100", "over k_max at -100"],
)
def test_rates_that_fail_at_other_voltages_do_not_hide_the_reversal_potential(factor):
    cell, nernst = {"scheme": Scheme(leak(factor)), "k_out": 5}, KT * math.log(5 / 150)
    assert reversal_potential(**cell) == pytest.approx(nernst, abs=0.01)
    found = iv_curve([-60, -40], **cell, **QUICK).attrs
    assert found["reversal_potential"] == pytest.approx(nernst, abs=0.01)


def test_a_reversal_potential_out_of_reach_is_explained_and_costs_no_curve():
    cell = {"scheme": Scheme(leak("sqrt(V + 70)")), "k_out": 5}
    with pytest.raises(InputError, match=r"from -69\.9\d* to .*sqrt"):
        reversal_potential(**cell)
    with pytest.warns(RunWarning, match="reversal potential was not found.*sqrt"):
        curve = iv_curve([-60, 0], **cell, **QUICK)
    assert worst(curve, curve.theory) < Z_LIMIT and math.isnan(curve.attrs["reversal_potential"])


@pytest.mark.filterwarnings("error:The reversal")
def test_a_one_way_pore_has_no_reversal_potential_whatever_its_rates_do_far_out():
    scheme = Scheme({"P + K_in -> P + K_out": "1e7 * exp(u)"})
    assert math.isnan(iv_curve([0], scheme=scheme, **QUICK).attrs["reversal_potential"])


@pytest.mark.parametrize(
    "gate",
    [{"C <-> O": [200, 100], "O -> B": 0}, {"O <-> C": [100, 200], "O <-> I": [0, 0]}],
)
def test_a_state_that_is_cut_off_leaves_the_rest_of_the_gate_alone(gate):
    row = iv_curve([50], scheme=Scheme(leak(), gate, ["O"]), **QUICK).iloc[0]
    assert (row.open_probability, row.mean_current / row.current) == pytest.approx((2 / 3, 2 / 3))


def test_with_both_sides_diffusing_a_symmetric_pore_does_not_rectify(kchannel, tmp_path):
    flags = "--scheme", "one_site", "--voltages", -100, 100, "--duration", "0.5ms", "--seed", 1
    for outside, symmetric in ("diffusing", True), ("stirred", False):
        out = tmp_path / f"{outside}.csv"
        assert not kchannel("iv", *flags, "--outside", outside, "--workers", 1, "--out", out).status
        curve = pd.read_csv(out)
        assert (abs(curve.current.sum()) < Z_LIMIT * math.hypot(*curve.current_err)) == symmetric
        assert (abs(curve.theory.sum()) < 1e-6) == symmetric
        assert worst(curve, curve.theory) < Z_LIMIT


@pytest.mark.parametrize("pore", [{"scheme": "squid"}, {"scheme": "herg", "conductance": 20}])
def test_an_ohmic_pore_obeys_ohms_law(pore):
    curve, nernst = iv_curve([-40, 0], **pore, k_out=10, **QUICK), KT * math.log(10 / 150)
    assert reversal_potential(**pore, k_out=10) == pytest.approx(nernst, abs=0.01)
    assert curve.attrs["reversal_potential"] == pytest.approx(nernst, abs=0.01)
    ohm = 0.020 * (curve.voltage - nernst)
    assert curve.well_stirred.tolist() == pytest.approx(ohm.tolist(), rel=1e-3)
    assert worst(curve, curve.theory) < Z_LIMIT and 0 < curve.open_probability.max() < 1


def two_ions(first, second, **ions):
    """Leaks of Goldman, Hodgkin and Katz, of which the second is 0.3 times the first."""
    pore = {}
    for ion, rate in (first, 1e4), (second, 3e3):
        z = ions.get(ion, {}).get("charge", 1)
        rates = [f"{rate} / exprel({-z} * u)", f"{rate} / exprel({z} * u)"]
        pore[f"P + {ion}_in <-> P + {ion}_out"] = rates
    return Scheme(pore, ions=ions)


@pytest.mark.parametrize(
    ("scheme", "solutions"),
    [
        (two_ions("K", "Rb", Rb={"mobility": 1.06}), {"k_out": 0, "rb_out": 150, "rb_in": 5}),
        (two_ions("Na", "Li", Li={}), {"na_in": 100, "li_out": 80, "outside": "diffusing"}),
        (two_ions("K", "Cl", Cl={"charge": -1}), {"k_out": 15, "cl_in": 150, "cl_out": 15}),
    ],
)
def test_the_permeability_ratio_of_any_two_monovalent_ions(scheme, solutions):
    found = iv_curve([0], scheme=scheme, size=21, **solutions, **QUICK).attrs
    assert found["permeability_ratio"] == pytest.approx(0.3, rel=1e-4)
    assert found["permeability_ions"][0] == str(scheme.species[2])


@pytest.mark.parametrize("charge", [2, -1])
def test_any_ion_reverses_at_its_nernst_potential(charge):
    scheme, cell = two_ions("K", "X", X={"charge": charge}), {"x_in": 10, "x_out": 40}
    alone = Scheme({str(r): r.rate for r in scheme.pore[2:]}, ions={"X": {"charge": charge}})
    assert reversal_potential(scheme=alone, **cell) == pytest.approx(KT * math.log(4) / charge)
    ratio = iv_curve([0], scheme=scheme, **cell, **QUICK).attrs["permeability_ratio"]
    assert math.isnan(ratio) == (charge == 2)


@pytest.mark.filterwarnings("error:.*too fast")
def test_a_sublevel_carries_more_than_its_part_of_the_mean_current():
    pore, gate = {"P + K_in -> P + K_out": 1e9}, {"C <-> O": [3e3, 1e3], "O <-> S": [4e3, 2e3]}
    scheme = Scheme(pore, gate, {"O": 1, "S": 0.4})
    row = iv_curve([0], scheme=scheme, **QUICK).iloc[0]
    exact, linear = predict(scheme=scheme).current.value, (0.3 + 0.6 * 0.4) * row.current
    assert row.open_probability == pytest.approx(0.9)
    assert abs(row.mean_current - exact) < Z_LIMIT * row.mean_current_err < exact - linear


@pytest.mark.parametrize(
    ("voltages", "keywords", "message"),
    [
        ([], {}, "voltages"),
        (50, {}, "voltages"),
        (range(10**12), {}, "1 to 1,000"),
        ([0, math.nan], {}, "voltage"),
        ([0], {"voltage": 5}, "list of voltages"),
        ([0], {"scheme": None}, "needs a scheme"),
        ([0], {"k_outt": 5}, "k_out"),
        ([0], {"k_out": [5, 10]}, "k_out"),
        ([0], {"duration": [1e-6, 2e-6]}, "duration"),
    ],
)
def test_bad_requests(voltages, keywords, message):
    with pytest.raises(InputError, match=message):
        iv_curve(voltages, **{"scheme": "one_site"} | keywords)


def test_the_command(kchannel, tmp_path):
    flags = ["iv", "--scheme", "sodium_block", "--na-out", 100, "--k-out", 5, "--workers", 1]
    flags += ["--duration", "10us", "--seed", 3, "--out", tmp_path]
    done = kchannel(*flags, "--voltages", "-100:-50:25,", "0.02 V")
    assert done.status == 0 and (tmp_path / "runs" / "runs.csv").exists()
    assert all(word in done.out for word in ("seed 3", "Slope conductance", "Reversal", "P_Na"))
    assert "is illustrative" in done.out
    cell = {"scheme": "sodium_block", "na_out": 100, "k_out": 5, "duration": 1e-5, "seed": 3}
    expected = iv_curve([-100, -75, -50, 20], workers=1, **cell)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "iv.csv"), expected)
    assert Image.open(tmp_path / "iv.png").width > 1000
    for wrong in "0:100", "0:100:0", "0:100:1e-9", "high":
        assert kchannel(*flags, "--voltages", wrong).status == 2
