"""Experiment files, as people and spreadsheets really save them."""

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kchannel_abm import InputError
from kchannel_abm.experiments.cells import value_of
from kchannel_abm.experiments.design import Design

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
