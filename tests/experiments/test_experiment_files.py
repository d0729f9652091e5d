"""Experiment files, as people and spreadsheets really save them."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kchannel_abm import InputError
from kchannel_abm.experiments.design import Design
from kchannel_abm.experiments.values import value_of

CLEAN = "n_k,p_low,rule,released_moves\n300,0.05,basic,false\n1000,0.07,repulsion(0.5),true\n"
TOML = 'n_k = [100, 1000]\np_low = [0.01, 1]\nrule = ["basic", "capacity(4)"]\nsweeps = 1e7\n'


@pytest.fixture
def points(tmp_path):
    def read(content, name="points.csv", encoding="utf-8", **defaults):
        (tmp_path / name).write_bytes(content.encode(encoding))
        return Design(tmp_path / name, defaults).points

    return read


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "cp850", "mac-roman"],
)
def test_encodings(points, encoding):
    saved = "Größe der Zelle\n" + CLEAN.replace("1000", "1\xa0000")
    assert points(saved.replace("\n", "\r\n"), encoding=encoding) == points(CLEAN)
    windows_toml = f"# Größe\n{TOML}".replace("\n", "\r\n")
    assert points(windows_toml, "a.toml", encoding) == points(TOML, "a.toml")


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", ";").replace(".", ",").replace("1000", "1.000"),
        "sep=|\n" + CLEAN.replace(",", "|"),
        "Size, rule and density,,,\n,,,\n" + CLEAN.replace("\n", "\n,,,\n\n"),
        CLEAN.replace("\n", "\r"),
        "# A comment, with a comma\n" + CLEAN.replace("\n", ",Notes\n"),
        CLEAN.replace("\n", ",,\n"),
        ",n_k,p_low,rule,released_moves\n"
        "0,300.0,0.05,basic,False\n1,1000.0,0.07,repulsion(0.5),True\n",
        " N_K , P-Low ,Rule,Released Moves\n"
        " 300 , 5% ,Basic,FALSE\n1E3,7.00E-02, REPULSION(0.5) ,TRUE",
        CLEAN.replace("1000", '"1,000"').replace("0.07", "7.0 %").replace("false", ""),
        CLEAN.replace("1000", "1'000").replace("300", '"=""300"""'),
    ],
)
def test_spreadsheet_habits(points, saved):
    assert points(saved) == points(CLEAN)


def test_a_lone_column_may_have_decimal_commas(points):
    assert points("p_low\n0,05\n0,1\n") == points("p_low\n0.05\n0.1\n")


def test_what_pandas_saves(points):
    table = pd.DataFrame({"n_k": [5, 1000], "low_dwell": [None, 2.5]})
    expected = Design(table, {}).points
    assert [point.low_dwell for point in expected] == [None, 2.5]
    assert points(table.to_csv()) == points(table.to_csv(sep=";", decimal=",")) == expected


@given(st.floats(0, 1), st.integers(0, 10**6), st.sampled_from([".,", ",.", ", "]))
def test_numbers_survive_any_locale(p_low, n_k, marks):
    local = str.maketrans(".,", marks)
    assert value_of("p_low", repr(p_low).translate(local), marks[0]) == p_low
    assert value_of("n_k", f"{n_k:,}".translate(local), marks[0]) == n_k


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "n_k;p_low\n1.000;1\n",
            "row 2, column A: n_k '1.000' is ambiguous: it could be 1 or 1000",
        ),
        ("n_k,p_low\n1,000,0.1\n", "row 2, column C: '0.1' has no header"),
        ("Title\n\nn_k,p_lwo\n1,0.1\n", "row 3: Unknown keyword 'p_lwo'. Did you mean 'p_low'"),
        ("plow\n0.1\n", "Did you mean 'p_low'"),
        ("n_k,p_low\n1,0.1\n\n2,1.5\n", "row 4: p_low=1.5"),
        ("n_k,p_low\n#N/A,0.1\n5,0.1\n", "row 2: n_k='#N/A'"),
        ("n_k;p_low\n2.500;0.1\n", "row 2: n_k=2.5 "),
        ("n_k,N_K\n1,2\n", "twice"),
        ("n_k\n5%\n", "percentage"),
        ("n_k\n5\n5.0\n", "row 3: .* occurs twice, first at .*row 2"),
        ("seed\n1.23457E+14\n", "lost digits"),
        ("rule\nréglé.py:A\n", "code page"),
        ("rule\nmine.py:A\n", "--allow-code"),
        ("n_k,replicates\n1,600000\n2,600000\n", "row 3: .*limit is 1,000,000"),
        ("n_k\n", "no points"),
        ("", "no header"),
        ("PK\x03\x04", "no .xlsx workbook that opens"),
        ("scheme,voltage\none_site,5 mM\n", "row 2: voltage=.*in mV"),
        ("scheme,spacing\none_site,1\n", "row 2: spacing=1.*'1 nm'"),
        ("n_k (mM)\n5\n", "n_k takes no unit"),
        ("voltage\n5\n", "row 2: voltage needs a scheme"),
        ("scheme,scheme_onn\none_site,5\n", "row 2: .*Did you mean 'on'"),
        ("rule,rule_m\ncapacity,2\n", r"row 2: .*capacity\(n\)"),
        ("scheme,sweeps,duration\none_site,5,1\n", "not both"),
        ("scheme\nscheme_a.toml\n", "row 2: Cannot read scheme_a.toml"),
        ("size,51\nn_k,p_low\n1,0.1\n", "row 1: 'size' has a value above the header"),
        ("precision,precision_of\n0.1,current\n", "row 2: precision_of='current'"),
    ],
)
def test_bad_tables(points, content, message):
    with pytest.raises(InputError, match=message):
        points(content, encoding="cp1252")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("n_k = 5\nplow = 0.1", "line 2: Unknown keyword 'plow'. Did you mean 'p_low'"),
        ("\nsize = [3, 4]", "line 2: size=4"),
        ("", "sets no keyword"),
        ("p_low = []", "empty list"),
        ("[model]\nsize = 3", "flat"),
        ("rule = “basic”", "straight quotes"),
        ("rng = 4", "give seed"),
        ("n_k = 2026-01-01", "line 1: n_k="),
        ("replicates = 1e12", "limit"),
        (
            "\n".join(
                f"{k} = {list(range(1, 1000))}" for k in ("n_k", "n_na", "sweeps", "burn_in")
            ),
            "limit",
        ),
    ],
    ids=lambda text: text[:20],
)
def test_bad_toml(points, content, message):
    with pytest.raises(InputError, match=message):
        points(content, "a.toml")


def test_flags_fill_in_only_what_is_left_out(points):
    found = points('low_dwell = ["none", 2]\nsweeps = 5', "a.toml", sweeps=9, size=3, replicates=4)
    assert [(p.low_dwell, p.sweeps, p.size, n) for p, n in found.items()] == [
        (None, 5, 3, 4),
        (2, 5, 3, 4),
    ]


def test_units_in_cells_headers_and_toml(points):
    plain = points("voltage,k_in,duration\n-80,150,0.01\n40,1.5,0.01\n", scheme="one_site")
    assert [point.sweeps for point in plain] == [117_600_000] * 2  # 10 ms × 6D / a²
    for saved in (
        "voltage,k_in,duration\n-80mV,0.15 M,10 ms\n0.04 V,1500 µM,10ms\n",
        "Voltage (V);k_in [M];duration / ms\n-0,08;0,15;10\n40 mV;0,0015;10\n",
    ):
        assert points(saved, encoding="cp1252", scheme="one_site") == plain
    toml = 'scheme = "One_Site"\nvoltage = "-80 mV"\nk_in = ["0.15 M"]\nduration = "10 ms"'
    assert list(points(toml, "a.toml")) == list(plain)[:1]


def test_a_flag_gives_way_to_a_column_that_says_the_same(points):
    (point,) = points("duration,n_k\n1 us,7\n", scheme="one_site", sweeps=5, k_in=150)
    assert (point.sweeps, point.n_k) == (11_760, 7)


def test_an_empty_value_takes_the_flag_and_none_overrules_it(points):
    found = points('"","burn_in","precision"\n"1",NA,NA\n"2",5,none\n', burn_in=9, precision=0.1)
    assert [(point.burn_in, point.precision) for point in found] == [(9, 0.1), (5, None)]


def test_workbooks_and_dataframes_read_as_a_csv_file_does(points, tmp_path):
    frame = pd.read_csv(io.StringIO(CLEAN)).assign(notes=["first", None])
    frame.to_excel(tmp_path / "a.xlsx")
    for source in tmp_path / "a.xlsx", frame, frame.set_index(["n_k", "p_low"]):
        assert Design(source, {}).points == points(CLEAN)


def test_only_what_would_be_refused_is_rounded():
    def swept(name, grid, **others):
        return [getattr(point, name) for point in Design({name: grid} | others, {}).points]

    assert swept("n_k", np.geomspace(100, 6400, 7)) == [100 * 2**i for i in range(7)]
    up, down = np.arange(0.1, 1.01, 0.05), np.arange(1, -0.01, -0.05)
    assert (up[-1] > 1, down[-1] < 0) == (True, True)
    assert swept("p_low", up) == [*up[:-1], 1]
    assert swept("p_low", down) == [*down[:-1], 0]
    assert swept("rule", "capacity", rule_n=[np.nextafter(4, 5)]) == ["capacity(4)"]
    with pytest.raises(InputError, match="whole number"):
        swept("n_k", [100.000001])
