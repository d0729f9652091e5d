"""Dwell times: calculated, simulated, read from files and drawn."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from scipy.linalg import expm
from scipy.optimize import minimize

from harness import Z_LIMIT, mean_z
from kchannel_abm import InputError, RunWarning, Scheme
from kchannel_abm.ephys import clamp, dwell_distribution, plot_dwells, read_dwt
from kchannel_abm.ephys.gating.apparent_dwells import ApparentDwells
from kchannel_abm.ephys.gating.dwell_figure import _of_any_rows
from kchannel_abm.ephys.gating.histograms import histograms
from kchannel_abm.ephys.records.dead_time import impose_dead_time
from kchannel_abm.ephys.request import scheme_channel

LEAK = {"P + K_in -> P + K_out": "k_max / 2"}
# Colquhoun and Hawkes (1982) at 100 nM. The time constants (ms) and areas are those of SCALCS.
CH82 = Scheme(
    pore=LEAK,
    gate={
        "R <-> AR": ["1e8 * c", 2000],
        "AR <-> A2R": ["5e8 * c", 4000],
        "AR <-> AR*": [15, 3000],
        "A2R <-> A2R*": ["beta", 500],
        "AR* <-> A2R*": ["5e8 * c", "2 / 3"],
    },
    open=["AR*", "A2R*"],
    parameters={"c": 1e-7, "beta": 15000},
)
PUBLISHED = {
    "open": ([1.99739, 0.327867], [0.927616, 0.0723835]),
    "shut": ([3789.38, 0.484747, 0.0525989], [0.261946, 0.00836704, 0.729687]),
}
# One slow ion, so that days of record with every knock in them take a second.
SLOW_CELL = {"size": 3, "n_k": 1, "diffusion": 1e-13}


def gate(reactions, opened=("O",)):
    return Scheme(pore=LEAK, gate=reactions, open=opened)


@pytest.mark.parametrize("state", PUBLISHED)
def test_colquhoun_and_hawkes_calculated(state):
    law, (tau, area) = dwell_distribution(state, scheme=CH82), PUBLISHED[state]
    assert list(law) == ["tau", "area"]
    assert 1000 * law.tau.to_numpy() == pytest.approx(tau, rel=5e-6)
    assert law.area.to_numpy() == pytest.approx(area, rel=5e-6)


def likeliest(times, tau):
    """A mixture of exponentials by maximum likelihood, from a start that is off."""

    def cost(logs):
        tau, area = np.exp(logs).reshape(2, -1, 1)
        parts = area / tau * np.exp(-times / tau)
        shares = parts / parts.sum(axis=0)
        slopes = (shares * (1 - times / tau)).mean(axis=1), area.ravel() - shares.mean(axis=1)
        return area.sum() - np.log(parts.sum(axis=0)).mean(), np.concatenate(slopes)

    start = np.log([1.5 * np.array(tau), np.ones(len(tau)) / len(tau)]).ravel()
    return np.exp(minimize(cost, start, jac=True, tol=1e-7).x)


@pytest.mark.parametrize(
    ("ions", "beta", "right"), [(True, 15000, True), (False, 15000, True), (False, 14000, False)]
)
def test_colquhoun_and_hawkes_from_records(ions, beta, right):
    keywords = {"scheme": CH82, "scheme_beta": beta, "seed": 1, **SLOW_CELL}
    dwells = clamp([(0, 6000)], 20, 0.1, ions=ions, **keywords).dwells.query("not cut")
    misses = []
    for state, expected in PUBLISHED.items():
        repeats = dwells[dwells.open == (state == "open")].groupby("repeat").duration
        fits = [likeliest(1000 * times.to_numpy(), expected[0]) for _, times in repeats]
        misses.append(mean_z(fits, expected))
    assert (max(misses) < Z_LIMIT) == right


@pytest.mark.parametrize(("state", "mean"), [("open", 4.50707), ("shut", 2.10228)])
def test_hodgkin_and_huxleys_means(state, mean):
    law = dwell_distribution(state, scheme="hodgkin_huxley")
    assert 1000 * law.tau @ law.area == pytest.approx(mean, rel=3e-6)


@pytest.mark.parametrize("voltage", [-120, -200, -300])
def test_a_gate_that_hardly_ever_opens_keeps_its_digits(voltage):
    up = 100 * (-(voltage + 55) / 10) / np.expm1(-(voltage + 55) / 10)
    down = 125 * np.exp(-(voltage + 65) / 80)
    share = (up / (up + down)) ** 4
    law = dwell_distribution("shut", scheme="hodgkin_huxley", voltage=voltage)
    assert (law.tau > 0).all() and law.area.sum() == pytest.approx(1)
    assert law.tau @ law.area == pytest.approx((1 - share) / share / (4 * down), rel=1e-6)


@given(st.lists(st.floats(0, 4).map(lambda power: 10**power), min_size=6, max_size=6))
def test_the_exponentials_add_up_to_the_matrix_exponential(rates):
    a, b, c, d, e, f = rates
    scheme = gate({"O <-> C1": [a, b], "C1 <-> C2": [c, d], "C2 <-> C3": [e, f]})
    shut = np.array([[-b - c, c, 0], [d, -d - e, e], [0, f, -f]])
    law = dwell_distribution("shut", scheme=scheme)
    for time in 0, *law.tau:
        exact = expm(shut * time)[0].sum()
        assert law.area @ np.exp(-time / law.tau) == pytest.approx(exact, rel=1e-3)


def test_like_states_give_one_exponential():
    law = dwell_distribution("shut", scheme=gate({"O <-> A": [1, 50], "O <-> B": [3, 50]}))
    assert law.to_numpy() == pytest.approx(np.array([[0.02, 1]]))


@pytest.mark.parametrize(
    ("state", "scheme", "message"),
    [
        ("closed", "bk", "'open' or 'shut'"),
        ("open", None, "needs a scheme"),
        ("open", "one_site", r"needs a \[gate\]"),
        ("open", gate({"O -> I": 1}), "shut for good"),
        ("open", gate({"O -> I": 1, "O -> J": 1}), "shut for good"),
        ("open", gate({"C -> O": 1, "C -> J": 1}), "open or shut for good"),
        ("shut", gate({"O -> A": 5, "A -> B": 5, "B -> O": 5}), "no sum of exponentials"),
    ],
)
def test_what_has_no_distribution(state, scheme, message):
    with pytest.raises(InputError, match=message):
        dwell_distribution(state, scheme=scheme)


TWO_SEGMENTS = "Segment: 1 Dwells: 3\n1\t1.5\n0\t0.25\n1\t2\n\nSegment: 2 Dwells: 1\n0\t4\n"


@pytest.mark.parametrize(
    "data",
    [
        TWO_SEGMENTS.encode(),
        TWO_SEGMENTS.replace("\n\n", "\n").replace("\n", "\r\n\t").encode("utf-16"),
        TWO_SEGMENTS.replace(".", ",").encode("utf-8-sig"),
        TWO_SEGMENTS.replace("\t", ",").encode(),
        TWO_SEGMENTS.replace(": 3\n1\t1.5", ": 5\n1\t1\n0\t0\n0.7\t0.5").encode(),
    ],
)
def test_dwt_files_as_they_come(tmp_path, data):
    (tmp_path / "a.dwt").write_bytes(data)
    assert read_dwt(tmp_path / "a.dwt").to_dict("list") == {
        "segment": [0, 0, 0, 1],
        "open": [True, False, True, False],
        "duration": pytest.approx([1.5e-3, 0.25e-3, 2e-3, 4e-3]),
        "cut": [True, False, True, True],
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no dwells"),
        ("time,current\n0,1\n", "line 1.*Segment"),
        (TWO_SEGMENTS.replace("0.25", "-1"), "line 3"),
        (TWO_SEGMENTS.replace("0.25", "nan"), "line 3"),
        (TWO_SEGMENTS.replace("0.25", "0.25 7"), "line 3"),
    ],
)
def test_what_is_not_dwt(tmp_path, text, message):
    (tmp_path / "a.dwt").write_text(text)
    with pytest.raises(InputError, match=message):
        read_dwt(tmp_path / "a.dwt")


@pytest.mark.parametrize(
    ("old", "new", "message"), [(": 3", ": 9", "header says 9"), ("1\t2", "2\t2", "2 open levels")]
)
def test_doubtful_dwt_files(tmp_path, old, new, message):
    (tmp_path / "a.dwt").write_text(TWO_SEGMENTS.replace(old, new))
    with pytest.warns(RunWarning, match=message):
        read_dwt(tmp_path / "a.dwt")


@pytest.mark.parametrize(("voltage", "right"), [(20, True), (23, False)])
def test_the_command_predicts_the_bins(kchannel, tmp_path, voltage, right):
    clamp([(20, 200)], sample_rate=1, ions=False, scheme="bk", seed=1).save(tmp_path / "bk.dwt")
    flags = "--scheme", "bk", "--voltage", voltage, "--dead-time", "300us", "--out", tmp_path
    done = kchannel("dwells", tmp_path / "bk.dwt", *flags, "--temperature", 298.15)
    assert (done.status, done.err) == (0, "") and "allows for missed events" in done.out
    assert Image.open(tmp_path / "dwells.png").width > 2000
    bins = pd.read_csv(tmp_path / "dwells.csv")
    assert bins.shortest.min() == 300e-6
    apparent = impose_dead_time(read_dwt(tmp_path / "bk.dwt"), 300e-6)
    assert bins["count"].sum() == sum(~apparent.cut)
    full = bins[bins.predicted > 20]
    assert ((abs(full["count"] - full.predicted) / full.predicted**0.5).max() < Z_LIMIT) == right
    assert (abs(full["count"] - full.ideal) / full.ideal**0.5).max() > Z_LIMIT


def test_the_figure_takes_one_voltage_and_owns_up_to_cut_dwells():
    protocol = [(-80, 0.01), (0, 0.02)]
    dwells = clamp(protocol, 50, ions=False, scheme="hodgkin_huxley", seed=1).dwells
    with pytest.raises(InputError, match="-80, 0 mV"):
        plot_dwells(dwells)
    with pytest.raises(InputError, match="Lower dead_time"):
        plot_dwells(dwells, 1, voltage=0)
    with pytest.warns(RunWarning, match="cut short"):
        opened, _ = plot_dwells(dwells, voltage=0, scheme="hodgkin_huxley").axes
    whole = len(dwells.query("open and not cut and voltage == 0"))
    assert opened.patches[0].get_data().values.sum() == whole


@pytest.mark.parametrize("cut_off", [{"O -> B": 0}, {"O <-> I": [0, 0]}])
@pytest.mark.parametrize("dead_time", [None, 1e-3])
def test_a_state_that_is_switched_off_changes_nothing(cut_off, dead_time):
    plain, switched = (gate({"C <-> O": [200, 100]} | more) for more in ({}, cut_off))
    for state in "open", "shut":
        laws = [dwell_distribution(state, dead_time=dead_time, scheme=s) for s in (plain, switched)]
        pd.testing.assert_frame_equal(*laws)


def titles(figure):
    return [axes.get_title("left") for axes in figure.axes]


def test_the_figure_reads_each_column_as_it_is_shown():
    dwells = pd.DataFrame(
        {
            "open": ["Open", "shut", "open", "closed", "open", "shut"],
            "duration": pd.to_timedelta([1, 2, 3, 4, 5, 6], unit="ms"),
            "cut": ["False"] * 5 + ["True"],
            "voltage": ["-80 mV", -80, "-0.08 V", -80, -80.00000000001, -80],
        }
    )
    with pytest.warns(RunWarning, match="50% of the shut time"):
        figure = plot_dwells(dwells, np.nan, voltage=-80, scheme=np.nan)
    assert titles(figure) == ["3 open times", "2 shut times"]
    assert figure.axes[0].patches[0].get_data().edges[0] == pytest.approx(1)
    for column in dwells:
        with pytest.raises(InputError, match=column):
            plot_dwells(dwells.assign(**{column: "perhaps"}))


def test_a_sorted_table_keeps_its_dwells_apart():
    dwells = pd.DataFrame({"open": [True] * 3 + [False] * 2, "duration": [1, 2, 3, 4, 5]})
    assert titles(plot_dwells(dwells)) == ["3 open times", "2 shut times"]
    with pytest.warns(RunWarning, match="order of time"):
        assert titles(plot_dwells(dwells, 0.5)) == ["3 open times", "2 shut times"]


@given(st.lists(st.tuples(st.booleans(), st.sampled_from([1, 3, np.nan]), st.booleans())))
def test_any_rows_with_a_whole_dwell_can_be_drawn(rows):
    dwells = pd.DataFrame([*rows, (True, 3.0, False)], columns=["open", "duration", "cut"])
    assert not _of_any_rows(dwells, 2, None, None).table["cut"].all()


def test_openings_alone_are_drawn_under_the_ideal_law():
    dwells = pd.DataFrame({"open": True, "duration": [1, 0.1, 2, 3]})
    scheme = gate({"C <-> O": [1, 1]})
    with pytest.warns(RunWarning, match="not joined"):
        figure = plot_dwells(dwells, 0.5, scheme=scheme)
    assert titles(figure) == ["3 open times", "0 shut times"]
    assert "not corrected" in figure.get_supxlabel()


def test_the_shut_means_are_both_within_the_gap():
    dwells = pd.DataFrame({"open": [1, 0, 1, 0, 1], "duration": [1, 0.5, 1, 70, 1]})
    channel = scheme_channel({"scheme": gate({"C <-> O": [1, 1]})})
    (_, shut), _ = histograms(ApparentDwells.of(dwells, 0, 2, None), channel)
    assert shut.compared.tolist() == [0.5]
    assert shut.predicted_mean(shut.law) == pytest.approx(1 - 2 / np.expm1(2))


@given(st.integers(-6, 0), st.sampled_from([1 - 1e-7, 1 - 1e-15, 1, 1 + 1e-15]), st.booleans())
def test_a_time_on_an_edge_is_in_the_bin_above(power, rounding, dead):
    times = rounding * 10.0 ** (power + np.array([0, 1, 1, 1, 2]))
    dwells = pd.DataFrame({"open": [1, 0, 1, 0, 1], "duration": times})
    record = ApparentDwells.of(dwells, dead * 10.0**power, 10.0 ** (power + 1), None)
    (opened, _), _ = histograms(record, None)
    assert list(np.flatnonzero(opened.counts)) == [0, 6, 12]
    assert list(record.groups.ends) == [5]


@pytest.mark.parametrize(("rate", "right"), [(500, True), (530, False)])
@pytest.mark.parametrize("dead_time", [None, 1e-4, 1.25e-4])
def test_dwells_that_are_whole_samples(dead_time, rate, right):
    flips = np.random.default_rng(1).exponential(2e-3, 200_000).cumsum()
    samples = np.diff(np.ceil(flips / 5e-5))
    dwells = pd.DataFrame({"open": np.arange(len(samples)) % 2, "duration": 5e-5 * samples})
    record = ApparentDwells.of(dwells, dead_time, None, None)
    both, _ = histograms(record, scheme_channel({"scheme": gate({"C <-> O": [rate, 500]})}))
    bins = pd.concat(histogram.table() for histogram in both).query("predicted > 20")
    assert (bins.shortest / 5e-5 % 1).to_numpy() == pytest.approx(0.5)
    assert ((abs(bins["count"] - bins.predicted) / bins.predicted**0.5).max() < Z_LIMIT) == right


def test_groups_and_bursts_by_hand(kchannel, tmp_path):
    # Only the second and third groups lie between two gaps. The opening of 7 ms is unusable.
    times = [1, 1, 1, 20, 2, 0.01, 1, 1, 4, 30, 2, 40, 3, 1, 7, 1, 5, 50]
    dwells = pd.DataFrame({"open": np.arange(18) % 2 == 0, "duration": np.array(times) / 1000})
    dwells["cut"] = dwells.duration == 7e-3
    record = ApparentDwells.of(dwells, "0.1 ms", "10 ms", None)
    rows, ends = record.groups
    groups = np.split(1000 * record.table.duration.to_numpy()[rows], ends[:-1])
    assert [list(group.round(2)) for group in groups] == [[1, 1, 1], [3.01, 1, 4], [2], [3], [5]]

    dwells.to_csv(tmp_path / "a.csv", index=False)
    flags = "--dead-time", "0.1ms", "--critical-gap", "10ms", "--out", tmp_path
    done = kchannel("dwells", tmp_path / "a.csv", *flags)
    said = "Bursts: 2, with a mean length of 5.005 ms, 1.5 openings each, and an open probability"
    assert f"{said} of 0.9." in done.out and "Of the 5 groups of openings, 3 may" in done.out
    assert pd.read_csv(tmp_path / "dwells.csv").query("state == 'burst'")["count"].sum() == 2
