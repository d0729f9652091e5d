"""Records: the charge in them, the amplifier, their limits and their files."""

import dataclasses
import tracemalloc

import numpy as np
import pandas as pd
import pyabf
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from harness import Z_LIMIT, mean_z
from kchannel_abm import InputError, RunWarning, Scheme, simulate
from kchannel_abm.channel.seeds import seed_from
from kchannel_abm.ephys import clamp, read_dwt
from kchannel_abm.ephys.permeation.open_channel import open_current
from kchannel_abm.ephys.records import amplifier, patches, voltage_clamp
from kchannel_abm.ephys.request import scheme_channel

RAW = {"bandwidth": None, "noise": 0}
HH = {"scheme": "hodgkin_huxley", "seed": 1}
ION = 1.602176634e-7  # pA s
BOTH = pytest.mark.parametrize("ions", [True, False])
FEW_IONS = {"size": 5, "n_k": 1, "k_out": 0}
OHMIC = {"P + K_in <-> P + K_out": ["1e8 / exprel(-u)", "1e8 / exprel(u)"]}
FLICKER = Scheme(pore={"P + K_in -> P + K_out": "k_max"}, gate={"C <-> O": [1e9, 1e10]}, open=["O"])


def n_to_the_fourth(hold, step, times):
    def rates(v):
        return 10 * (v + 55) / -np.expm1(-(v + 55) / 10), 125 * np.exp(-(v + 65) / 80)

    first, last = (rates(v)[0] / sum(rates(v)) for v in (hold, step))
    return (last + (first - last) * np.exp(-times.clip(0) * sum(rates(step)))) ** 4


@pytest.mark.parametrize(
    ("ions", "repeats", "step", "right"),
    [(True, 300, 20, True), (False, 2000, 20, True), (False, 2000, 10, False)],
)
def test_the_mean_of_many_records_follows_n_to_the_fourth(ions, repeats, step, right):
    cell = FEW_IONS | {"diffusion": 2e-10}
    protocol = [(-40, 1e-3), (20, 6e-3)]
    record = clamp(protocol, repeats, 1000, ions=ions, **RAW, **HH, **cell)
    pore = cell | {"scheme": Scheme.load("hodgkin_huxley").without_gate(), "duration": 0.2}
    held, stepped = (simulate(voltage=v, rng=2, **pore).current for v in (-40, 20))
    fine = (np.arange(700) + 0.5) * 1e-5
    expected = n_to_the_fourth(-40, step, fine - 1e-3) * np.where(fine < 1e-3, held, stepped)
    assert (mean_z(record.current, expected.reshape(7, -1).mean(axis=1)) < Z_LIMIT) == right


def test_every_ion_that_crossed_is_in_the_record(engine):
    cell = {"scheme": "sodium_block", "size": 3, "n_k": 2, "n_na": 1, "engine": engine.engine}
    dt = 1e-18 / (6 * 1.96e-9)
    record = clamp([(30, 4000 * dt)], sample_rate=1 / (100 * dt), seed=5, **RAW, **cell)
    counts = record.current / record.sample_rate / ION
    seed = seed_from(np.random.default_rng(5).spawn(1)[0])
    run = simulate(voltage=30, sweeps=4000, rng=seed, **cell)
    assert counts == pytest.approx(counts.round(), abs=1e-9) and counts.min() < 0 < counts.max()
    assert counts.sum().round() == run.exits_k + run.exits_na - run.entries_k - run.entries_na


def test_shot_noise_is_there_with_ions():
    """Ions that seldom get through come as a Poisson stream, whose variance is its mean."""
    leak = Scheme(pore={"P + K_in -> P + K_out": 1e6})
    record = clamp([(0, 0.01)], 1, 1e6, scheme=leak, seed=1, **RAW)
    counts = record.current.reshape(50, -1) / 1e6 / ION
    assert mean_z(counts.var(axis=1, ddof=1) - counts.mean(axis=1), 0) < Z_LIMIT
    assert counts.mean() > 0.1


@BOTH
def test_dwells_tile_the_protocol_and_match_the_current(ions):
    protocol = [("-20 mV", "13 ms"), (30, 0.02)]
    record = clamp(protocol, 3, 1e5, ions=ions, **RAW, **HH, **FEW_IONS)
    assert record.current.shape == (3, 3300) and record.time[[0, -1]].tolist() == [0, 0.03299]
    for segment, dwells in record.dwells.groupby("segment"):
        assert dwells.duration.sum() == pytest.approx([0.013, 0.02][segment % 2], abs=1e-10)
        assert (set(dwells.voltage), set(dwells["repeat"])) == (
            {[-20, 30][segment % 2]},
            {segment // 2},
        )
        assert np.diff(dwells.open).all()
        assert set(np.flatnonzero(dwells.cut)) == {0, len(dwells) - 1}
    for repeat, dwells in record.dwells.groupby("repeat"):
        edges = np.append(0, dwells.duration.cumsum())
        so_far = np.append(0, (dwells.duration * dwells.open).cumsum())
        share = 1e5 * np.diff(np.interp(np.arange(3301) / 1e5, edges, so_far))
        current = record.current[repeat]
        assert not current[share < 1e-9].any() and current[share > 0.5].mean() > 0
        if not ions:
            assert current[1300:] == pytest.approx(share[1300:] * current.max(), abs=1e-9)


@BOTH
def test_a_seed_replays_however_the_run_is_cut_up(ions, monkeypatch):
    def record(**seed):
        return clamp([(0, 0.01)], 2, ions=ions, scheme="hodgkin_huxley", **FEW_IONS, **seed)

    first = record()
    monkeypatch.setattr(patches, "_SECONDS", 0)
    again = record(rng=first.seed)
    assert np.array_equal(first.current, again.current)
    assert first.dwells.duration.to_numpy() == pytest.approx(again.dwells.duration.to_numpy())
    assert not np.array_equal(*first.current) and record().seed != first.seed


def amplified(samples, sample_rate, bandwidth, noise=0):
    samples = samples / (ION * sample_rate)
    device = amplifier.Amplifier(sample_rate, bandwidth, noise)
    device.switched_on(samples[:1], np.random.default_rng(1))(samples)
    return samples


@pytest.mark.parametrize("oversampling", [0.5, 2, 10])
def test_the_filter_is_an_analogue_bessel(oversampling):
    samples = int(3 * oversampling) + 2
    times = (np.arange(samples * 1000 + 1)) / 1000 / oversampling
    cutoff = 2 * np.pi * oversampling * amplifier.analogue_cutoff(1 / oversampling)
    _, response = signal.step(signal.bessel(4, cutoff, analog=True, norm="mag"), T=times)
    means = ((response[1:] + response[:-1]) / 2).reshape(samples, -1).mean(axis=1)
    step = np.append(2.0, np.full(samples, 3.0))
    assert amplified(step, oversampling, 1) == pytest.approx([2, *(2 + means)], abs=1e-4)


@pytest.mark.parametrize("bandwidth", [20, 2000, 4000, 5000, 8000, 10_000])
def test_the_bandwidth_is_the_half_power_point(bandwidth):
    impulse = amplified(signal.unit_impulse(20_001, 1), 20_000, bandwidth)[1:]
    power = abs(np.fft.rfft(impulse)) ** 2  # at each whole Hz
    assert power[bandwidth] == pytest.approx(0.5, rel=1e-6) and power[:bandwidth].min() > 0.5


@given(st.floats(-3, 5))
def test_a_steady_current_passes_any_filter(power):
    assert amplified(np.full(500, 7.0), 10**power, 1) == pytest.approx(7, rel=1e-6)


@pytest.mark.parametrize("bandwidth", [None, 500, 1e5])
def test_the_noise_is_as_asked_from_the_first_sample(bandwidth):
    noise = clamp([(0, 0.005)], 600, 1e4, bandwidth, "300 fA", False, **HH).current
    assert mean_z(noise[:, [0, 5, -1]] ** 2, [0.09] * 3) < Z_LIMIT
    assert mean_z((noise**2).mean(axis=1), 0.09) < Z_LIMIT


def test_a_step_on_the_edge_of_a_sample_stays_there():
    always_open = Scheme(pore=OHMIC, gate={"C -> O": 1}, open=["O"])
    protocol = [(0, 0.1), (0, 0.2), (50, 0.3), (0, 0.1)]
    record = clamp(protocol, 1, 10, ions=False, scheme=always_open, seed=1, **RAW)
    assert record.protocol == protocol
    resting, stepped = record.current[0, [0, 4]]
    assert record.current[0].tolist() == [resting] * 3 + [stepped] * 3 + [resting]


@pytest.mark.parametrize(("leaving", "warned"), [(100, True), (1e7, False)])
def test_a_pore_too_slow_to_do_without_ions_is_called_out(leaving, warned, recwarn):
    blocked = Scheme(OHMIC | {"P <-> B": [leaving, leaving]}, {"C <-> O": [100, 1]}, ["O"])
    clamp([(60, 0.01)], ions=False, scheme=blocked)
    assert any("takes 5 ms to settle" in str(warning.message) for warning in recwarn) == warned
    assert len(recwarn) == warned


@BOTH
def test_sublevels_are_kept_in_the_current_the_dwells_and_their_file(ions, tmp_path):
    gate = {"C <-> S": [2e4, 1e4], "S <-> O": [1e4, 2e4]}  # a half of the time in S
    scheme = Scheme(OHMIC, gate, {"O": 1, "S": 0.4})
    record = clamp([(100, 2e-3)], 20, 1e6, ions=ions, scheme=scheme, size=11, seed=1, **RAW)
    dwells = record.dwells
    shares = dwells.pivot_table("duration", "repeat", "level", "sum", fill_value=0) / 2e-3
    assert list(shares) == [0, 0.4, 1] and mean_z(shares, [0.25, 0.5, 0.25]) < Z_LIMIT
    channel = scheme_channel({"scheme": scheme, "size": 11, "voltage": 100})
    currents = [0, open_current(channel, level=0.4), open_current(channel)]
    missed = record.current.mean(axis=1) - shares @ currents
    if ions:
        assert mean_z(missed, 0) < Z_LIMIT
        assert mean_z(record.current.mean(axis=1) - (1 - shares[0]) * currents[2], 0) > Z_LIMIT
    else:
        assert abs(missed).max() < 1e-9 and currents[1] > 0.4 * currents[2]
    record.save(tmp_path / "a.dwt")
    back = read_dwt(tmp_path / "a.dwt", levels=True)
    pd.testing.assert_frame_equal(back, dwells[list(back)], rtol=1e-10, atol=0)


@BOTH
@pytest.mark.parametrize(("charge", "outside"), [(2, "stirred"), (-1, "diffusing")])
def test_the_current_is_that_of_any_ion(ions, charge, outside):
    pore = {"P + X_in <-> P + X_out": [4e7, 1e7]}
    declared = {"X": {"charge": charge, "mobility": 0.5}}
    scheme = Scheme(pore, {"C -> O": 1}, ["O"], ions=declared, outside=outside)
    cell = {"scheme": scheme, "size": 11, "x_in": 100, "x_out": 100, "k_in": 0, "k_out": 0}
    current = clamp([(0, 2e-3)], 1, 2e4, ions=ions, seed=1, **RAW, **cell).current[0]
    well_stirred = charge * ION * (4e7 - 1e7) * 0.1
    expected = open_current(scheme_channel(cell))
    assert 0.9 < expected / well_stirred < 1
    assert current == pytest.approx(expected) if not ions else mean_z(current, expected) < Z_LIMIT


def test_an_atf_file_too_wide_for_clampfit_is_warned_of(tmp_path):
    record = clamp([(0, 1e-4)], ions=False, **HH)
    dataclasses.replace(record, current=np.zeros((7999, 2))).save(tmp_path / "a.atf")
    with pytest.warns(RunWarning, match="8,001 columns"):
        dataclasses.replace(record, current=np.zeros((8000, 2))).save(tmp_path / "a.atf")


def test_a_gate_too_fast_to_do_without_ions_is_called_out():
    with pytest.warns(RunWarning, match="too fast"):
        clamp([(0, 1e-6)], 1, 1e7, ions=False, scheme=FLICKER)


@pytest.mark.long
def test_memory_does_not_follow_the_ions():
    def peak(seconds):
        tracemalloc.start()
        record = clamp([(100, seconds)], 1, 100 / seconds, scheme="one_site", size=11, **RAW)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most, record.current.mean() * seconds / ION

    peak(1e-6)
    most, ions = peak(0.1)
    assert ions > 5e6 and most < 8 * ions


def test_the_dwells_stop_at_their_limit_and_the_current_goes_on(monkeypatch):
    monkeypatch.setattr(voltage_clamp, "MAX_DWELLS", 100)
    with pytest.warns(RunWarning, match="ends at its limit"):
        record = clamp([(50, 1e-5)], 2, 1e6, scheme=FLICKER, size=5, seed=1, **RAW)
    assert len(record.dwells) == 100 and record.dwells.cut.iloc[-1]
    assert record.current[-1, -1] > 0


@pytest.mark.parametrize(
    ("protocol", "keywords", "message"),
    [
        ((0, 1), {}, r"list of \(mV, seconds\)"),
        ([], {}, r"list of \(mV, seconds\)"),
        ([(0, 1), (0, -1)], {}, "Step 2.*duration"),
        ([("1 s", "40 mV")], {}, "Step 1.*voltage"),
        ([([0, 40], 1)], {}, "mean_response"),
        ([(0, 1e-6)], {}, "less than one sample"),
        ([(0, 1), (0, 1e-12)], {}, "a sweep lasts"),
        ([(0, 1e9)], {}, "samples, and the limit"),
        ([(0, 1)], {"repeats": 10**5}, "samples, and the limit"),
        ([(0, 1)], {"repeats": 0}, "repeats"),
        ([(0, 1)], {"bandwidth": 0}, "bandwidth"),
        ([(0, 1)], {"noise": -1}, "noise"),
        ([(0, 1)], {"voltage": 5}, "the protocol gives it"),
        ([(0, 1)], {"k_inn": 5}, "k_in"),
        ([(0, 1)], {"rng": 5}, "not both"),
        ([(0, 1)], {"ions": False, "scheme": "one_site"}, r"needs a \[gate\]"),
        ([(0, 1)], {"ions": False, "engine": "numpy"}, "with ions"),
        ([(0, 1e3)], {"ions": False, "scheme": FLICKER}, "transitions"),
    ],
)
def test_bad_requests(protocol, keywords, message):
    with pytest.raises(InputError, match=message):
        clamp(protocol, **HH | keywords)


@pytest.fixture
def interrupt(monkeypatch):
    """Ctrl-C comes after so many stretches of the gate alone."""
    walk = patches._walk

    def after(stretches):
        left = iter(range(stretches, -1, -1))

        def interrupted(*arguments):
            if not next(left):
                raise KeyboardInterrupt
            return walk(*arguments)

        monkeypatch.setattr(patches, "_walk", interrupted)

    return after


@pytest.mark.parametrize(("stretches", "shape"), [(1, (1, 200)), (2, (1, 600)), (3, (2, 600))])
def test_ctrl_c_keeps_what_was_recorded(interrupt, tmp_path, stretches, shape):
    protocol = [(0, 0.01), (40, 0.02)]
    whole = clamp(protocol, 3, ions=False, **HH)
    interrupt(stretches)
    with pytest.warns(RunWarning, match="Interrupted"):
        part = clamp(protocol, 3, ions=False, **HH)
    assert part.partial and not whole.partial and part.current.shape == shape
    kept = part.current[~np.isnan(part.current)]
    assert np.array_equal(kept, whole.current.ravel()[: [200, 600, 800][stretches - 1]])
    assert part.dwells.equals(whole.dwells[whole.dwells.segment < stretches])
    for name in "a.atf", "a.csv":
        part.save(tmp_path / name)
    assert pyabf.ATF(tmp_path / "a.atf").sweepCount == 1
    assert pd.read_csv(tmp_path / "a.csv").iloc[:, 1:].count().sum() == len(kept)


@pytest.mark.parametrize("repeats", [1, 3])
def test_files_give_the_record_back(tmp_path, repeats):
    record = clamp([(-20, 0.02), (40, 0.03)], repeats, ions=False, **HH)
    for name in "a.ATF", "a.csv", "a.dwt":
        record.save(tmp_path / "new" / name)
    atf = pyabf.ATF(tmp_path / "new" / "a.ATF")
    assert (atf.sweepCount, atf.dataRate) == (repeats, 20_000)
    for repeat, current in enumerate(record.current):
        atf.setSweep(repeat)
        assert atf.sweepY == pytest.approx(current, rel=1e-6) and "pA" in atf.sweepLabelY
    columns = pd.read_csv(tmp_path / "new" / "a.csv").to_numpy().T
    assert columns == pytest.approx(np.vstack([record.time, record.current]), rel=1e-6)
    dwells = read_dwt(tmp_path / "new" / "a.dwt")
    pd.testing.assert_frame_equal(dwells, record.dwells[list(dwells)], rtol=1e-10, atol=0)
    header = (tmp_path / "new" / "a.dwt").read_text().split("Segment: 2 ")[1].split()
    assert header[2:8] == ["Sampling(ms):", "0.05", "Start(ms):", "20", "ClassCount:", "2"]
    raw = clamp([(40, 0.1)], ions=False, **RAW, **HH)
    assert float(header[10]) == pytest.approx(raw.current.max(), rel=1e-5)
    with pytest.raises(InputError, match=r"\.atf"):
        record.save(tmp_path / "a.abf")


def test_the_command(kchannel, tmp_path, interrupt):
    flags = ["clamp", "--scheme", "hodgkin_huxley", "--no-ions", "--seed", 1, "--repeats", 2]
    flags += ["--bandwidth", "none", "--protocol", "-80:10ms,", "40 mV:0.02", "--out", tmp_path]
    done = kchannel(*flags)
    assert done.status == 0 and "2 × 600 samples" in done.out and "seed 1" in done.out
    assert {file.suffix for file in tmp_path.iterdir()} == {".csv", ".atf", ".dwt", ".png"}
    expected = clamp([(-80, 0.01), (40, 0.02)], 2, bandwidth=None, ions=False, **HH).current[1]
    assert pd.read_csv(tmp_path / "clamp.csv").current_1.to_numpy() == pytest.approx(expected)
    interrupt(3)
    done = kchannel(*flags)
    assert done.status == 130 and "PARTIAL" in done.out and "Warning: Interrupted" in done.err
    assert pd.read_csv(tmp_path / "clamp.csv").current_1.count() == 200
    for wrong in ["--protocol", "40"], ["--out", tmp_path / "a.abf"], ["--duration", "1"]:
        assert kchannel(*flags, *wrong).status == 2


def test_the_command_has_the_functions_defaults(kchannel, tmp_path):
    flags = "--scheme", "hodgkin_huxley", "--no-ions", "--seed", 1, "--out", tmp_path / "a.csv"
    assert "filtered at 2000 Hz" in kchannel("clamp", *flags).out
    expected = clamp([(0, 0.1)], ions=False, **HH).current[0]
    assert pd.read_csv(tmp_path / "a.csv").current.to_numpy() == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("voltages", "labels"), [((-80, 40, -120), 3), ((-80, -85, 40), 2), (range(-90, 91, 10), 5)]
)
def test_the_labels_of_the_voltages_keep_apart(voltages, labels):
    figure = clamp([(voltage, 0.01) for voltage in voltages], ions=False, **HH).plot()
    figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in figure.axes[0].get_yticklabels()]
    assert len(boxes) == labels
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_the_figure_of_a_long_record_keeps_its_extremes_and_expands_its_start():
    record = clamp([(0, 2)], ions=False, **HH)
    _, whole, start = (
        axes.lines[-1].get_ydata() if axes.lines else [] for axes in record.plot().axes
    )
    assert (whole.min(), whole.max()) == (record.current.min(), record.current.max())
    assert len(whole) <= 8000 and np.array_equal(start, record.current[0, :4000])
