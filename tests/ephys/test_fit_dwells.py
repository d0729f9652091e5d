"""From dwells to a gate's rates."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from test_traces import PORE

from harness import Z_LIMIT, mean_z, reference_scheme
from kchannel_abm import InputError, RunWarning, Scheme, ephys
from kchannel_abm.ephys import clamp, fit_dwells
from kchannel_abm.ephys.gating import dwell_fitting
from kchannel_abm.ephys.gating.apparent_dwells import ApparentDwells
from kchannel_abm.ephys.gating.trial_gates import FittedRecord
from kchannel_abm.ephys.records.dead_time import impose_dead_time
from kchannel_abm.ephys.request import scheme_channel

TRUE = {"beta": 4000.0, "alpha": 1000.0, "off": 1500.0, "on": 200.0}
THREE = Scheme(PORE, {"C <-> O": ["beta", "alpha"], "C <-> R": ["off", "on"]}, ["O"], TRUE)
BINDING = Scheme(
    PORE,
    {"C <-> O": ["on * c * exp(V / 50)", "off"]},
    ["O"],
    {"on": 1e8, "off": 800, "c": 1e-5},
)


def simulated(seconds, scheme=THREE, voltage=0, seed=1, **keywords):
    protocol = [(voltage, seconds)]
    return clamp(protocol, sample_rate=1, ions=False, scheme=scheme, seed=seed, **keywords)


def worst_z(best, true=TRUE):
    return max(abs(best.values[name] - true[name]) / best.errors[name] for name in best.values)


def test_two_states_without_missed_events_have_the_textbook_estimates():
    dwells = simulated(2, BINDING).dwells
    best = fit_dwells(dwells, BINDING, dead_time=0, scheme_c=1e-5)
    groups = ApparentDwells.of(dwells, 0, None, None).groups
    used = dwells.iloc[groups.rows].groupby("open").duration
    (on, off), counts = 1 / used.mean() / [1e-5, 1], used.size()
    assert best.values == pytest.approx({"on": on, "off": off}, rel=1e-4)
    assert list(best.errors.values()) == pytest.approx(list([on, off] / counts**0.5), rel=1e-3)
    assert best.log_likelihood == pytest.approx(counts @ (-np.log(used.mean()) - 1))
    assert best.aic == 4 - 2 * best.log_likelihood


@pytest.mark.parametrize("start", [1e-3, 0, 1e9])
def test_the_rates_come_back_from_any_start(start):
    scheme = THREE.with_parameters(alpha=start, on=start)
    best = fit_dwells(simulated(10).dwells, scheme, ["alpha", "on"], "100 us")
    assert worst_z(best) < Z_LIMIT and not best.warnings


def test_bursts_fix_what_groups_alone_would_bias():
    dwells = simulated(40).dwells
    best = fit_dwells(dwells, THREE, ["alpha", "beta", "off"], "100 us", "1 ms", bursts=True)
    assert worst_z(best) < Z_LIMIT
    with pytest.warns(RunWarning, match="--bursts"):  # they are taken as a sample of all shuttings
        assert worst_z(fit_dwells(dwells, THREE, ["off"], "100 us", "1 ms")) > Z_LIMIT


def idealised(seconds, seed):
    """Steps of 14 times the noise, through a filter of 4 kHz."""
    keywords = {"scheme": THREE, "ions": False, "seed": seed, "sample_rate": 5e4}
    step = np.ptp(clamp([(50, 0.1)], bandwidth=None, noise=0, **keywords).current)
    return ephys.idealise(clamp([(50, seconds)], bandwidth=4e3, noise=step / 14, **keywords))


def test_from_a_noisy_filtered_trace_to_the_rates():
    dwells, start = idealised(60, seed=1), THREE.with_parameters(**dict.fromkeys(TRUE, 500))
    best = fit_dwells(dwells, start)
    assert best.values == pytest.approx(TRUE, rel=0.05)
    assert worst_z(best) < Z_LIMIT and not best.warnings

    dwells.attrs.clear()
    with pytest.warns(RunWarning) as heard:
        ignoring = fit_dwells(dwells, start)
    assert "No dead time is given" in "".join(str(warning.message) for warning in heard)
    assert ignoring.values != pytest.approx(TRUE, rel=0.05) and worst_z(ignoring) > Z_LIMIT


@pytest.mark.long
def test_the_errors_cover_the_true_rates():
    fits = [fit_dwells(idealised(5, seed), THREE) for seed in range(32)]
    z = np.array([[(one.values[n] - TRUE[n]) / one.errors[n] for n in TRUE] for one in fits])
    assert mean_z(z, np.zeros(4)) < Z_LIMIT
    assert mean_z((z**2).mean(axis=1), 1) < Z_LIMIT
    assert mean_z(((z / 2) ** 2).mean(axis=1), 1) > Z_LIMIT  # errors twice too large would show


@pytest.fixture
def listed(tmp_path):
    """Three records in a folder, and their table."""
    table = pd.DataFrame(
        {
            "file": ["a.dwt", "b.dwt", "c.dwt"],
            "voltage": [0, -40, 30],
            "scheme_c": [1e-5, 3e-5, 2e-6],
            "dead_time": [5e-5, 1e-4, 5e-5],
            "critical_gap": [None, None, 4e-3],
            "bursts": [False, False, True],
        }
    )
    for row in table.itertuples():
        simulated(2, BINDING, row.voltage, row.Index, scheme_c=row.scheme_c).save(
            tmp_path / row.file
        )
    table.to_csv(tmp_path / "records.csv", index=False)
    (tmp_path / "gate.toml").write_text(BINDING.with_parameters(on=1e6, off=10).to_toml())
    return table


def test_the_command_fits_a_table_of_records(kchannel, tmp_path, listed):
    words = "fit-dwells", tmp_path / "records.csv", "--scheme", tmp_path / "gate.toml"
    done = kchannel(*words, "--out", tmp_path / "best.toml")
    assert (done.status, done.err) == (0, "") and "AIC" in done.out and "c.dwt" in done.out
    best = fit_dwells(tmp_path / "records.csv", tmp_path / "gate.toml")
    assert list(best.values) == ["on", "off"] and worst_z(best, BINDING.parameters) < Z_LIMIT
    saved = Scheme.load(tmp_path / "best.toml")
    assert saved.parameters == pytest.approx(best.values | {"c": 1e-5})
    assert len(simulated(1, saved).dwells) > 100
    assert Image.open(tmp_path / "best_fit-dwells.png").height > 2000
    bins = pd.read_csv(tmp_path / "best_fit-dwells.csv").query("predicted > 20")
    assert set(bins.file) == set(listed.file)
    assert (abs(bins["count"] - bins.predicted) / bins.predicted**0.5).max() < Z_LIMIT


def test_a_table_of_records_however_it_is_saved(tmp_path, listed):
    parts = [
        fit_dwells(tmp_path / row.pop("file"), BINDING, [], **row).log_likelihood
        for row in listed.to_dict("records")
    ]
    typed = tmp_path / "typed.csv"
    typed.write_text(
        "Patches of May\n\nFile;V (mV);SCHEME_C;Dead time (µs);Critical gap;Bursts;Notes\n"
        "a.dwt;0;1e-5;;;no;good\n.\\b.dwt;−40;0,00003;100;;;\nc.dwt;30;2e-6;;4 ms;YES;\n",
        "utf-16",
    )
    listed.to_excel(tmp_path / "records.xlsx", index=False)
    absolute = listed.assign(file=[tmp_path / name for name in listed.file])
    for records in tmp_path / "records.csv", tmp_path / "records.xlsx", absolute, typed:
        found = fit_dwells(records, BINDING, [], "50 us" if records is typed else None)
        assert list(found.table.log_likelihood) == pytest.approx(parts, rel=1e-12)


@pytest.mark.parametrize(
    ("changes", "keywords", "message"),
    [
        ({"c": 1}, {}, "'c' is no condition.*scheme_c"),
        ({"scheme_d": 1}, {}, "row 2.*no parameter 'd'"),
        ({"scheme_on (uM)": 1}, {}, "no unit"),
        ({"file": ["a.dwt", "lost.dwt", "c.dwt"]}, {}, "row 3.*lost.dwt"),
        ({"file": ["a.dwt", None, "c.dwt"]}, {}, "row 3 has no file"),
        ({"file": ["a.dwt", "b.dwt", "./a.dwt"]}, {}, "row 4.*listed already.*row 2"),
        ({"scheme_c": [1e-5, None, 1e-5]}, {}, "row 3 has no scheme_c"),
        ({"bursts": "maybe"}, {}, "yes or no"),
        ({"bursts": True}, {}, "row 2.*need a critical_gap"),
        ({"dead_time": 30}, {}, "Lower dead_time"),
        ({"critical_gap": 1e-5}, {}, "not above the dead time"),
        ({}, {"voltage": 5}, "Leave out voltage"),
        ({}, {"starts": 0}, "starts=0"),
        ({}, {"free": "c"}, "cannot be free"),
        ({}, {"scheme": "one_site"}, r"needs a \[gate\]"),
        ({}, {"scheme": None}, "needs a scheme"),
    ],
)
def test_what_cannot_be_fitted(tmp_path, listed, changes, keywords, message):
    listed.assign(**changes).to_csv(tmp_path / "records.csv", index=False)
    with pytest.raises(InputError, match=message):
        fit_dwells(tmp_path / "records.csv", **{"scheme": BINDING} | keywords)


@pytest.mark.parametrize(
    ("seconds", "truth", "scheme", "message"),
    [
        (2, BINDING, BINDING, "cannot tell on and c apart"),
        (5, THREE, BINDING.with_parameters(c=1), "does not describe the shut times"),
    ],
)
def test_fits_that_deserve_a_warning(seconds, truth, scheme, message):
    with pytest.warns(RunWarning) as heard:
        fit_dwells(simulated(seconds, truth).dwells, scheme, dead_time=5e-5)
    assert message in "".join(str(warning.message) for warning in heard)


def test_the_voltage_goes_from_the_record_to_the_fit(tmp_path):
    rates = {"C <-> O": ["b * exp(V / 40)", "a * exp(-V / 40)"]}
    scheme = Scheme(gate=rates, open=["O"], parameters={"b": 500, "a": 500}, conductance=100)
    dwells = ephys.idealise(clamp([(-60, 4)], 1, 4e4, 4e3, 0.4, False, scheme=scheme, seed=1))
    dwells.to_csv(tmp_path / "a.csv")
    for source in dwells, tmp_path / "a.csv":
        best = fit_dwells(source, scheme, dead_time="90 us", starts=1)
        assert worst_z(best, scheme.parameters) < Z_LIMIT and not best.warnings
    with pytest.warns(RunWarning, match="assumes voltage = 0 mV"):
        fit_dwells(dwells.drop(columns="voltage"), scheme, [])


@pytest.mark.parametrize(("name", "value"), [("k_out", 5), ("temperature", 300)])
def test_a_condition_that_nobody_gave_is_warned_of(name, value):
    scheme = Scheme(gate={"C <-> O": [f"500 + {name}", 500]}, open=["O"], conductance=20)
    dwells = simulated(1, scheme, **{name: value}).dwells
    assert not fit_dwells(dwells, scheme, [], 0, **{name: value}).warnings
    with pytest.warns(RunWarning, match=f"assumes {name} = "):
        fit_dwells(dwells, scheme, [], 0)


def test_a_dead_time_below_the_records_own_is_warned_of():
    dwells = impose_dead_time(simulated(5).dwells, "90 us")
    dwells.attrs.clear()
    assert not fit_dwells(dwells, THREE, [], "90 us", "40 ms").warnings
    with pytest.warns(RunWarning, match="No dwell is briefer than 90"):
        fit_dwells(dwells, THREE, [], "70 us")


def test_a_file_of_the_wrong_kind_is_told_its_command(tmp_path, listed):
    listed.to_excel(tmp_path / "records.xlsx")
    (tmp_path / "iv.csv").write_text("voltage,current\n-10,-1\n10,1\n")
    (tmp_path / "trace.csv").write_text("time,I\n0,-1\n0.001,1\n")
    readers = {
        "dwells or": (ephys.read_dwells, ["a.dwt"]),
        "fit-dwells or": (None, ["records.csv", "records.xlsx"]),
        "idealise": (ephys.read_record, ["trace.csv"]),
        r"fit\.": (lambda path: ephys.fit(path, scheme="one_site"), ["iv.csv"]),
    }
    for command, (own, names) in readers.items():
        for (read, _), name in product(readers.values(), names):
            if read not in (own, None):
                with pytest.raises(InputError, match=f"kchannel {command}"):
                    read(tmp_path / name)


def test_a_loop_of_free_rates_is_told_that_it_lost_its_balance():
    loop = {"O <-> A": [3000, 9000], "A <-> B": [2000, "back"], "B <-> O": [800, 200]}
    driven = Scheme(PORE, loop, ["O"], {"back": 300})
    balanced = driven.with_parameters(back=8000 / 3)
    with pytest.warns(RunWarning, match="break detailed balance"):
        best = fit_dwells(simulated(2, driven).dwells, balanced, dead_time=0)
    assert worst_z(best, {"back": 300}) < Z_LIMIT


def test_remembered_slopes_are_not_used_where_the_powers_change():
    scheme = Scheme(PORE, {"C <-> O": ["a ** n", 500]}, ["O"], {"a": 30, "n": 2})
    dwells = ApparentDwells.of(simulated(1, scheme).dwells, 1e-4, None, None)
    used = FittedRecord("", dwells, channel := scheme_channel({"scheme": scheme}), False)
    for values in {"a": 30, "n": 2}, {"a": 40, "n": 2}, {"a": 20, "n": 2.2}:
        _, fresh = dwell_fitting.with_gradient([FittedRecord("", dwells, channel, False)], values)
        assert dwell_fitting.with_gradient([used], values)[1] == pytest.approx(fresh)


def test_ctrl_c_keeps_the_best_so_far(monkeypatch):
    dwells, start = simulated(5).dwells, THREE.with_parameters(alpha=10)
    with_gradient, seen = dwell_fitting.with_gradient, []

    def interrupted(records, values):
        if len(seen) == 5:
            raise KeyboardInterrupt
        seen.append(with_gradient(records, values))
        return seen[-1]

    monkeypatch.setattr(dwell_fitting, "with_gradient", interrupted)
    with pytest.warns(RunWarning) as heard:
        best = fit_dwells(dwells, start, dead_time=1e-4)
    assert best.interrupted and "Interrupted" in str(heard[0].message)
    assert best.log_likelihood == pytest.approx(max(value for value, _ in seen))
    assert best.log_likelihood > seen[0][0]


@pytest.mark.long
def test_fourteen_glycine_rates_from_the_published_start(tmp_path):
    start = reference_scheme("flip.toml")
    rates = [3690.63, 6054.78, 2469.26, 32716.4, 6990.74, 129673, 31144.1, 20811.2, 1061.44]
    rates += [6309.39, 617183, 275.736, 1.6619e8, 1136.98]
    true = dict(zip(list(start.parameters)[1:], rates, strict=True))
    table = pd.DataFrame({"scheme_c": [1e-5, 3e-5, 1e-4, 1e-3], "seconds": [550, 87, 27, 22]})
    table["file"] = [tmp_path / f"{number}.dwt" for number in table.index]
    for row in table.itertuples():
        scheme = start.with_parameters(**true, c=row.scheme_c)
        simulated(row.seconds, scheme, seed=row.Index).save(row.file)
    best = fit_dwells(table.drop(columns="seconds"), start, dead_time="30 us")
    assert list(best.values) == list(true) and worst_z(best, true) < Z_LIMIT
    assert max(best.errors[name] / true[name] for name in true) < 0.3
