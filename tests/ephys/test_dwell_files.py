"""Lists of dwells in other programs' formats, and the dead time imposed on them."""

import sys

import numpy as np
import pandas as pd
import pytest
from dcio.formats import scn
from hypothesis import given
from hypothesis import strategies as st

from kchannel_abm import InputError, RunWarning
from kchannel_abm.ephys import read_dwells, read_dwt
from kchannel_abm.ephys.records.dead_time import impose_dead_time

EVENTS = """Trace,Search,Level,State,Event St.,Event end,Amplitud,Dwell Time,Inst. Freq
1,1,1,A,10,11.5,3.0,1.5,N/A
1,1,0,AB,11.5,11.75,0.1,0.25,N/A
1,1,1,A,11.75,13.75,2.9,2,571.4
,,,,,,,,
1,1,0,A,20,24,0.0,4,Not found
"""
EXPECTED = {
    "segment": [0, 0, 0, 1],
    "open": [True, False, True, False],
    "duration": pytest.approx([1.5e-3, 0.25e-3, 2e-3, 4e-3]),
    "cut": [True, False, True, True],
}
DWELLS = "{}\n1\t1.5\n0\t0.25\n1\t2\n{}\n0\t4\n"
FULL_HEADERS = "Event Start Time (ms),Event End Time (ms),Amplitude (pA),Dwell Time (ms)"
IN_FULL = EVENTS.replace("Event St.,Event end,Amplitud,Dwell Time", FULL_HEADERS)


def saved(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


@pytest.mark.parametrize(
    "text",
    [
        EVENTS,
        IN_FULL,
        IN_FULL.replace(",", ";").replace(".", ","),
        "ATF\t1.0\n0\t9\n" + IN_FULL.replace(",", "\t"),
        "segment,open,duration\n0,True,0.0015\n0,False,0.00025\n0,True,0.002\n1,False,0.004\n",
        "segment,open,duration (ms)\n3,open,1.5\n3,shut,0.25\n3,open,2\n4,shut,4\n",
        DWELLS.format("Segment: 1 Dwells: 3", "Segment: 2 Dwells: 1"),
        DWELLS.format("Segment: 1", "Segment: 2"),
        DWELLS.format("Segment: 1 Sampling(ms): 0.05 Start(ms): 0", "Segment: 2 ClassCount: 2"),
        DWELLS.format("Segment: 1 Start(ms): 0 Dwells: 3", "\tSegment:2"),
    ],
)
def test_every_format_gives_the_same_table(tmp_path, text):
    assert read_dwells(saved(tmp_path, "a.txt", text)).to_dict("list") == EXPECTED


def test_a_suppressed_event_is_cut(tmp_path):
    assert read_dwells(saved(tmp_path, "a.csv", EVENTS.replace("AB", "S"))).cut.all()


def test_levels_join_unless_they_are_asked_for(tmp_path):
    path = saved(tmp_path, "a.dwt", "Segment: 1\n0 1\n1 2\n0.4 3\n0.4 1\n0 5\n")
    with pytest.warns(RunWarning, match="2 open levels"):
        joined = read_dwt(path)
    assert list(joined) == ["segment", "open", "duration", "cut"]
    apart = read_dwells(path, levels=True)
    assert apart.level.tolist() == [0, 1, 0.4, 0]
    assert apart.duration.tolist() == pytest.approx([1e-3, 2e-3, 4e-3, 5e-3])
    pd.testing.assert_frame_equal(impose_dead_time(apart, 0), joined)


@pytest.fixture
def scan(tmp_path):
    seconds = [1e-3, 2e-3, 3e-3, 4e-3, 5e-3, 6e-3, 7e-3]
    return scn.write(tmp_path / "a.scn", seconds, [-5, -3, 0, -5, 0, -5, 0], [0, 2, 0, 4, 8, 0, 0])


def test_scn(scan):
    assert read_dwells(scan).to_dict("list") == {
        "segment": [0] * 6,
        "open": [True, False] * 3,
        "duration": pytest.approx([3e-3, 3e-3, 4e-3, 5e-3, 6e-3, 7e-3]),
        "cut": [False, False, False, True, False, True],
    }


@pytest.mark.parametrize("size", [0, 10, 100, 190])
def test_a_damaged_scn_is_refused(scan, size):
    scan.write_bytes(scan.read_bytes()[:size])
    with pytest.raises(InputError, match="damaged"):
        read_dwells(scan)


def test_without_the_extra_it_says_what_to_install(scan, monkeypatch):
    monkeypatch.setitem(sys.modules, "dcio.formats.scn", None)
    with pytest.raises(InputError, match=r"\.\[lab\]"):
        read_dwells(scan)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.csv", "time,current\n0,1\n", "kchannel idealise"),
        ("a.txt", "0.25\n" * 100, "kchannel idealise"),
        ("a.abf", "ABF2", "kchannel idealise"),
        ("a.csv", "name,age\nA,3\n", "Dwell Time"),
        ("a.dwt", "", "no dwells"),
        ("a.csv", EVENTS.replace("0.25", "-1"), "row 3, column H"),
        ("a.csv", EVENTS.replace("0.25", ""), "row 3, column H"),
        ("a.csv", "open,duration\nmaybe,1\n", "open='maybe'"),
    ],
)
def test_what_is_no_list_of_dwells(tmp_path, name, text, message):
    with pytest.raises(InputError, match=message):
        read_dwells(saved(tmp_path, name, text))


def alternating(durations, **columns):
    return pd.DataFrame(
        {"open": np.arange(len(durations)) % 2 == 0, "duration": durations, **columns}
    )


def one_at_a_time(rows, dead_time):
    """The rule as it is worded, for one segment."""
    seen = [is_open for is_open, duration, _ in rows if duration >= dead_time]
    apparent = [[(seen or rows[0])[0], 0, rows[0][1] < dead_time]]
    for is_open, duration, cut in rows:
        if duration >= dead_time and is_open != apparent[-1][0]:
            apparent.append([is_open, 0, False])
        apparent[-1][1] += duration
        apparent[-1][2] |= cut
    return apparent


@given(st.lists(st.tuples(st.integers(1, 9), st.booleans(), st.integers(0, 2)), min_size=1))
def test_brief_dwells_join_the_one_under_way(rows):
    durations, cut, segment = zip(*rows[:40], strict=True)
    dwells = alternating(durations, cut=cut, segment=sorted(segment))
    apparent = impose_dead_time(dwells, 4)
    for number, part in dwells.groupby("segment"):
        found = apparent.loc[apparent.segment == number, ["open", "duration", "cut"]]
        expected = one_at_a_time(part[["open", "duration", "cut"]].to_numpy().tolist(), 4)
        assert found.to_numpy().tolist() == expected
    pd.testing.assert_frame_equal(impose_dead_time(apparent, None), apparent)


def test_a_dwell_of_just_the_dead_time_is_seen_however_it_was_rounded():
    dwells = alternating([1, float(np.float32(0.03)) / 1000, 1, 0.3 / 1e4, 1])
    apparent = impose_dead_time(dwells, "30 us")
    assert len(apparent) == 5 and apparent.duration.min() >= apparent.attrs["dead_time"] == 3e-5


@pytest.mark.parametrize("interval", [5e-5, 3e-5, 1 / 30_000])
@pytest.mark.parametrize(("asked", "in_force"), [(0, 0.5), (2, 1.5), (2.2, 2.5), (2.5, 2.5)])
def test_the_dead_time_of_whole_samples_is_half_a_sample_less(interval, asked, in_force):
    samples = np.random.default_rng(1).geometric(0.05, 500)
    edges = np.float32(1000 * interval * samples.cumsum())  # ms, rounded as Clampfit does
    dwells = alternating(np.diff(edges, prepend=0).astype(float) / 1000)
    apparent = impose_dead_time(dwells, asked * interval)
    assert apparent.attrs["sample_interval"] == pytest.approx(interval, rel=1e-5)
    assert apparent.attrs["dead_time"] == pytest.approx(in_force * interval, rel=1e-5)
    assert len(apparent) == len(impose_dead_time(alternating(samples), in_force))


@pytest.mark.parametrize("durations", [np.random.default_rng(1).exponential(size=60), [1, 2] * 99])
def test_no_grid_is_seen_without_evidence(durations):
    assert impose_dead_time(alternating(durations), 0.1).attrs == {"dead_time": 0.1}
