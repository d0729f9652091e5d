"""Raw traces: reading them from files, and turning them into dwells."""

import struct
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyabf.abfWriter import writeABF1

from kchannel_abm import InputError, RunWarning, Scheme
from kchannel_abm.ephys import (
    clamp,
    idealise,
    plot_idealised,
    read_dwells,
    read_record,
)
from kchannel_abm.ephys.records import number_columns
from kchannel_abm.ephys.records.amplifier import analogue_cutoff
from kchannel_abm.ephys.records.dead_time import impose_dead_time
from kchannel_abm.ephys.records.trace import Traces

PORE = {"P + K_in <-> P + K_out": ["2e8 / exprel(-u)", "2e8 / exprel(u)"]}
CURRENT = [0.5, -1.25, 3.0, 2.5]
ROWS = "0,0.5\n0.0001,-1.25\n0.0002,3\n0.0003,2.5\n"
IN_MS_AND_NA = "0,5e-4\n0.1,-1.25e-3\n0.2,0.003\n0.3,0.0025\n"
BARE = "0.5\n-1.25\n3\n2.5\n"
ATF = """ATF\t1.0
2\t4
"Comment="
"Signals="\t"IN 0"\t"IN 1"\t"Cmd"
"Time (s)"\t"Trace #1 (pA)"\t"Trace #1 (nA)"\t"Trace #1 (mV)"
0\t1\t0.002\t-80
0.001\t3\t0.004\t-80
"""


def read(folder, text, *arguments, **keywords):
    (folder / "a.txt").write_text(text, encoding="utf-8")
    return read_record(folder / "a.txt", *arguments, **keywords)


@pytest.mark.parametrize("repeats", [1, 3])
@pytest.mark.parametrize("name", ["a.csv", "a.atf"])
def test_what_clamp_saves_comes_back(tmp_path, monkeypatch, name, repeats):
    monkeypatch.setattr(number_columns, "_DECODED_WHOLE", 10**4)  # so that the wider is streamed
    record = clamp([(40, 0.01)], repeats, 30_000, ions=False, scheme="bk", seed=1)
    record.save(tmp_path / name)
    back = read_record(tmp_path / name)
    assert back.current == pytest.approx(record.current, rel=1e-6) and back.sample_rate == 30_000


@pytest.mark.parametrize(
    ("text", "sample_rate"),
    [
        (ROWS, None),
        (ROWS.replace(",", "   "), None),
        ("time,current\n" + ROWS, "10 kHz"),
        ("Patch 3\n\nTime (s);I (pA)\n" + ROWS.replace(",", ";").replace(".", ","), None),
        ("# time current\n" + ROWS.replace(",", " "), None),
        ("t [ms],V (mV),Im (nA)\n0,5,5e-4\n0.1,5,-1.25e-3\n0.2,5,0.003\n0.3,5,0.0025\n", None),
        ("time,current\n0 ms,0.5 pA\n0.1 ms,-1.25 pA\n0.2 ms,3 pA\n0.3 ms,2500 fA\n", None),
        (",current\n0,0.5\n1,-1.25\n2,3\n3,2.5\n", 1e4),
        ("0\t0.5\n0.1\t-1.25\n0.2\t3\n0.3\t2.5\n", 1e4),
        ("time_ms,current_nA\n" + IN_MS_AND_NA, None),
        ("time ms,current na\n" + IN_MS_AND_NA.replace("0.3,", "0.3 ms,"), None),
        ("time,current\nms,nA\n" + IN_MS_AND_NA, None),
        ("current\nnA\n5e-4\n-1.25e-3\n0.003\n0.0025\n", 1e4),
        ("TIME_MS,CURRENT_NA\nms,\n" + IN_MS_AND_NA, None),
        ("time,trace_A\n" + ROWS, None),
        (BARE, 1e4),
        (BARE.replace(".", ","), 1e4),
        ("current (pA)\n" + BARE, 1e4),
    ],
)
def test_a_trace_however_it_is_saved(tmp_path, text, sample_rate):
    record = read(tmp_path, text, sample_rate)
    assert record.current.tolist() == [pytest.approx(CURRENT)] and record.sample_rate == 1e4


@pytest.mark.parametrize(
    "text",
    [
        "time,current_0,current_1\n0,1,4\n0.001,2,5\n0.002,3,\n",
        "sweep,time,current\n1,0,1\n1,0.001,2\n1,0.002,3\n2,0,4\n2,0.001,5\n",
    ],
)
def test_several_traces_stay_apart(tmp_path, text):
    np.testing.assert_array_equal(read(tmp_path, text).current, [[1, 2, 3], [4, 5, np.nan]])


def test_a_file_with_several_signals_asks_which(tmp_path):
    with pytest.raises(InputError, match="several signals: 'IN 0', 'IN 1'\\."):
        read(tmp_path, ATF)
    assert read(tmp_path, ATF, signal="in1").current.tolist() == [[2, 4]]


@pytest.mark.parametrize(
    ("text", "sample_rate", "message"),
    [
        (BARE, None, "Give its sample_rate"),
        (ROWS, 2e4, "says 10000 Hz"),
        (ROWS + "0.0005,1\n0.0006,1\n", None, "evenly after 0.0003"),
        (ROWS.replace("-1.25", ""), None, "sample 2"),
        (ROWS.replace("-1.25", "oops"), None, "line 2"),
        ("oops\n" + ROWS.replace("0.5", "oops"), None, "line 2"),
        ("time,current\n" + ROWS.replace("-1.25", "oops"), None, "row 3, column B"),
        ("#DIV/0!" + ROWS[1:], None, "line 1"),
        (BARE.replace("3", "#DIV/0!"), 1e4, "line 3"),
        ("time,current\nms,furlongs\n" + ROWS, None, "row 2"),
        ("time,current (mV)\n" + ROWS, None, "no column of current"),
        ("Segment: 1 Dwells: 1\n0\t1\n", None, "kchannel dwells"),
        ("Level,Dwell Time (ms)\n1,2\n", None, "kchannel dwells"),
        ("", None, "time"),
    ],
)
def test_what_is_no_trace(tmp_path, text, sample_rate, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, sample_rate)


@pytest.mark.parametrize(
    ("text", "message"), [("0,1\n0.05,2\n0.1,1\n", "no unit"), ("0,1e-12\n1e-4,0\n", "amperes")]
)
def test_a_unit_that_seems_wrong_is_warned_of(tmp_path, text, message):
    with pytest.warns(RunWarning, match=message):
        read(tmp_path, text)


@pytest.fixture
def abf(tmp_path):
    """Two sweeps of a ramp, in nA. pyabf writes a short header, and neo reads a long one."""
    path = tmp_path / "a.abf"
    writeABF1(np.linspace(-1, 1, 2000).reshape(2, -1), str(path), 20_000, units="nA")
    short = path.read_bytes()
    data = bytearray(short[:2048] + bytes(4096) + short[2048:].ljust(4096, b"\0"))
    struct.pack_into("<i", data, 40, 12)  # the block where the samples start
    struct.pack_into("<ii", data, 92, len(data) // 512, 2)  # and that of the list of sweeps
    struct.pack_into("<16h", data, 410, 0, *[-1] * 15)  # one signal is sampled
    path.write_bytes(data + struct.pack("<4i", 0, 1000, 1000, 1000))
    return path


def test_abf(abf):
    record = read_record(abf)
    assert record.current == pytest.approx(np.linspace(-1000, 1000, 2000).reshape(2, -1), abs=0.5)
    assert record.sample_rate == pytest.approx(20_000)


def test_winedr_gives_its_one_current(tmp_path):
    header = "NC=2 NP=6 NBH=2048 AD=3.2768 ADCMAX=32767 DT=0.0001"
    for n, (name, unit) in enumerate([("Vm", "mV"), ("Im", "pA")]):
        header += f" YN{n}={name} YU{n}={unit} YCF{n}=0.01 YAG{n}=1 YZ{n}=0 YO{n}={n}"
    samples = np.int16([9, 100, 9, 200, 9, -300]).tobytes()
    lines = (header + " ").replace(" ", "\r\n").encode()
    (tmp_path / "a.edr").write_bytes(lines.ljust(2048, b"\0") + samples)
    assert read_record(tmp_path / "a.edr").current.tolist() == [pytest.approx([1, 2, -3])]


@pytest.mark.parametrize("size", [3, 100, 7000])
def test_a_damaged_abf_is_refused(abf, size):
    abf.write_bytes(abf.read_bytes()[:size])
    with pytest.raises(InputError, match="damaged"):
        read_record(abf)


def test_without_the_extra_it_says_what_to_install(abf, monkeypatch):
    monkeypatch.setitem(sys.modules, "neo.rawio", None)
    with pytest.raises(InputError, match=r"\.\[lab\]"):
        read_record(abf)


def recorded(voltage=60, rates=(300, 500), seconds=4, seed=1, noise=0.3):
    scheme = Scheme(PORE, {"C <-> O": list(rates)}, ["O"])
    return clamp([(voltage, seconds)], 1, 5e4, 4e3, noise, False, scheme=scheme, seed=seed)


@pytest.fixture(scope="module")
def record():
    return recorded()


def altered(record, current):
    return Traces(current=current, sample_rate=record.sample_rate, bandwidth=record.bandwidth)


def share_found(dwells, record, within=15e-6):
    """Of the true transitions between dwells that the filter leaves whole."""
    true = record.dwells.duration.to_numpy()
    clear = (true[:-1] > 3e-4) & (true[1:] > 3e-4)
    # A 4-pole Bessel filter is half way through a step after 0.329 of its period.
    cutoff = record.sample_rate * analogue_cutoff(record.bandwidth / record.sample_rate)
    times = true.cumsum()[:-1][clear] + 0.329 / cutoff
    nearest = abs(times[:, None] - dwells.duration.cumsum().to_numpy()).argmin(axis=1)
    close = abs(dwells.duration.cumsum().to_numpy()[nearest] - times) < within
    return np.mean(close & (dwells.open.to_numpy()[nearest] == record.dwells.open[:-1][clear]))


@pytest.mark.parametrize(
    ("voltage", "rates"), [(60, (300, 500)), (-60, (300, 500)), (60, (5, 1000)), (60, (1000, 5))]
)
def test_the_true_transitions_and_amplitude_are_found(voltage, rates):
    record = recorded(voltage, rates)
    dwells = idealise(record)
    assert dwells.attrs["amplitude"] == pytest.approx(record._amplitudes[0], abs=0.3 / 3)
    assert dwells.attrs["noise"] == pytest.approx(0.3, rel=0.2)
    assert dwells.attrs["dead_time"] == pytest.approx(9e-5)
    assert dwells.duration.sum() == pytest.approx(4) and dwells.duration[1:-1].min() >= 9e-5
    assert share_found(dwells, record) > 0.97
    assert len(dwells) == pytest.approx(len(impose_dead_time(record.dwells, 9e-5)), rel=0.05, abs=2)


def test_times_are_interpolated_between_samples():
    record = recorded(noise=0, seconds=1)
    assert share_found(idealise(record), record, within=2e-6) > 0.97  # a tenth of a sample


def test_the_baseline_may_drift_by_several_amplitudes(record):
    drift = 2 * record._amplitudes[0] * np.sin(record.time * 1.5)
    dwells = idealise(altered(record, record.current + drift))
    assert share_found(dwells, record) > 0.97
    assert dwells.attrs["amplitude"] == pytest.approx(record._amplitudes[0], abs=0.3 / 3)


@settings(max_examples=10)
@given(st.floats(-3, 3), st.sampled_from([-1, 1]), st.floats(-0.3, 0.3))
def test_gain_and_offset_change_no_dwell(record, power, sign, offset):
    gain = sign * 10**power
    current = gain * (record.current[:, :20_000] + offset * record._amplitudes[0])
    dwells, plain = idealise(altered(record, current)), idealise(record, end=0.4)
    assert dwells.duration.to_numpy() == pytest.approx(plain.duration.to_numpy(), abs=1e-6)
    assert dwells.attrs["amplitude"] == pytest.approx(gain * plain.attrs["amplitude"], rel=0.01)


def test_the_user_may_say_which_level_is_shut(record):
    plain, amplitude = idealise(record), record._amplitudes[0]
    with pytest.warns(RunWarning, match="open and shut are swapped"):
        by_its_sign = idealise(record, amplitude=-amplitude)
    for swapped in idealise(record, shut="9 pA"), by_its_sign:
        assert swapped.attrs["amplitude"] < 0 and swapped.open[0] != plain.open[0]


@pytest.mark.parametrize("size", [-35, -5, 5, 8, 35])
@pytest.mark.parametrize("samples", [150, 1500])
def test_an_artefact_is_no_level(record, size, samples):
    current = record.current[:, :50_000].copy()
    current[0, 20_000 : 20_000 + samples] += size * record._amplitudes[0]
    with pytest.warns(RunWarning, match="artefact"):
        dwells = idealise(altered(record, current))
    assert dwells.attrs["amplitude"] == pytest.approx(record._amplitudes[0], abs=0.3 / 3)
    clean = idealise(record, end=1)
    assert dwells.duration[:100].tolist() == pytest.approx(clean.duration[:100].tolist(), abs=5e-6)


def test_a_bare_column_of_voltage_is_no_level(tmp_path, record):
    columns = [record.time[:5000], record.current[0, :5000], np.full(5000, 60)]
    np.savetxt(tmp_path / "a.txt", np.transpose(columns))
    with pytest.warns(RunWarning, match="no header"):
        both = read_record(tmp_path / "a.txt")
    with pytest.raises(InputError, match="No trace moves"):
        idealise(both, 4e3)


def test_advice_can_be_typed(record):
    with pytest.warns(RunWarning, match="dead time of 50ms or more"):
        idealise(Traces(current=record.current[:, :5000], sample_rate=40), 4e3)


def test_a_second_channel_and_loud_noise_are_warned_of(record):
    with pytest.warns(RunWarning, match="second channel"):
        idealise(altered(record, record.current + recorded(seed=2, rates=(30, 500)).current))
    with pytest.warns(RunWarning, match="crosses the threshold by itself"):
        idealise(recorded(noise=record._amplitudes[0] / 5))


@pytest.mark.parametrize("level", [0.3, 0.7])
def test_a_sublevel_is_warned_of_and_is_no_drift(level):
    gate = {"C <-> O": [300, 300], "O <-> S": [20, 10]}
    scheme = Scheme(PORE, gate, {"O": 1, "S": level})
    record = clamp([(60, 3)], 1, 5e4, 4e3, 0.3, False, scheme=scheme, seed=1)
    with pytest.warns(RunWarning, match="third level"):
        found = idealise(record).attrs
    full = np.median(record.current[record.current > 0.85 * record._amplitudes[0]])
    assert (found["shut"], found["amplitude"]) == pytest.approx((0, full), abs=0.3 / 2)


def test_each_trace_is_a_segment_and_one_step_may_be_chosen():
    record = clamp([(-80, 0.01), (40, 0.1)], 5, ions=False, scheme="hodgkin_huxley", seed=1)
    with pytest.raises(InputError, match="voltage changes"):
        idealise(record)
    dwells = idealise(record, start="10 ms")
    assert dwells.groupby("segment").duration.sum().tolist() == pytest.approx([0.1] * 5)


def test_what_cannot_be_idealised(record):
    silent = recorded(rates=(1e-9, 1), seconds=1)
    assert idealise(silent, amplitude=5).open.tolist() == [False]
    for bad, keywords, message in [
        (silent, {}, "only one level"),
        (altered(record, np.zeros((1, 100))), {}, "only one level"),
        (Traces(current=record.current, sample_rate=5e4), {}, "Give the bandwidth"),
        (record, {"start": 5}, "under 10 samples"),
        (record, {"amplitude": 0}, "amplitude"),
        ("a.abf", {}, "read_record"),
    ]:
        with pytest.raises(InputError, match=message):
            idealise(bad, **keywords)


def test_the_figure_lays_the_dwells_over_the_trace(record):
    dwells = idealise(record, start=1, end=2)
    _, stretch, histogram = plot_idealised(record, dwells).axes
    times, current = stretch.lines[-1].get_data()
    ideal, edges, _ = stretch.patches[0].get_data()
    off = abs(ideal[np.searchsorted(edges, times) - 1] - current)
    assert np.mean(off < dwells.attrs["amplitude"] / 2) > 0.97
    assert histogram.patches[0].get_data().values.sum() == pytest.approx(50_000, abs=10)


@pytest.mark.long
def test_the_command(kchannel, tmp_path):
    record = recorded(seconds=0.3)
    record.save(tmp_path / "a.atf")
    for name in "a.dwt", "b.csv":
        flags = "--bandwidth", "4kHz", "--out", tmp_path / name
        done = kchannel("idealise", tmp_path / "a.atf", *flags)
        assert done.status == 0 and "--dead-time 90us" in done.out and not done.err
        expected = idealise(record).drop(columns="voltage")
        pd.testing.assert_frame_equal(read_dwells(tmp_path / name), expected, rtol=1e-4)
    assert (tmp_path / "a_idealise.png").exists()
    assert "bandwidth" in kchannel("idealise", tmp_path / "a.atf").err
    assert "kchannel dwells" in kchannel("idealise", tmp_path / "a.dwt").err
