"""The table reader that experiments and fitting share."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kchannel_abm import InputError
from kchannel_abm.files.entries import split_unit
from kchannel_abm.files.table import read_table

DATA = pd.DataFrame({"V": [-80, 0, 40.5], "I": [-2.5, np.nan, 1e-3]})


def recognise(header):
    return split_unit(header)[0] in ("V", "I")


def values(source):
    table = read_table(source, recognise)
    columns = [c for c, header in enumerate(table.columns) if recognise(header)]
    units = {"V": "mV", "I": "pA"}
    names = [split_unit(table.columns[c])[0] for c in columns]
    return pd.DataFrame(
        {name: table.numbers(c, units[name]) for c, name in zip(columns, names, strict=True)}
    )


@pytest.fixture
def saved(tmp_path):
    def save(content, encoding="utf-8"):
        data = content if isinstance(content, bytes) else content.encode(encoding)
        (tmp_path / "data.csv").write_bytes(data)
        return tmp_path / "data.csv"

    return save


def workbook(*sheets, hidden=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for number, rows in enumerate(sheets):
        page = book.create_sheet(f"S{number}")
        page.sheet_state = "hidden" if number in hidden else "visible"
        for row in rows:
            page.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        DATA.to_csv(),
        DATA.to_csv(index=False, sep="\t", na_rep="NaN"),
        DATA.reset_index().to_csv(index=False, sep=";", decimal=","),
        '"","V","I"\n"1",-80,-2.5\n"2",0,NA\n"3",40.5,0.001\n',
        '"V" "I"\n"1" -80 -2.5\n"2" 0 NA\n"3" 40.5 0.001\n',
        '"V" "I" "notes"\n"a" -80 -2.5 "at rest"\n"b" 0 NA NA\n"c" 40.5 0.001 ""\n',
        '"V"\t"I"\n"4"\t-80\t-2.5\n"7"\t0\tNA\n"9"\t40.5\t0.001\n',
        "V (V),I [nA]\n-0.08,-0.0025\n0,<NA>\n0.0405,1e-6\n",
        "V,I / pA\n−80 mV,-2.5\n0,\n0.0405 V,1 fA\n",
        'Cell 3,2026\n\nV,I,notes\n-80,-2.5,"two\nlines, quoted"\n0,,V\n40.5,1e-3,5" wide\n',
    ],
)
def test_text_as_programs_and_people_write_it(saved, text):
    assert values(saved(text)).equals(DATA)


@pytest.mark.parametrize("delimiter", [",", " ", "\t"])
def test_savetxt(tmp_path, delimiter):
    header = f"Simulated, at 25 C\nV{delimiter}I"
    np.savetxt(tmp_path / "a.txt", DATA, delimiter=delimiter, header=header)
    assert values(tmp_path / "a.txt").equals(DATA)


def test_r_s_row_names_are_no_part_of_a_lone_column(saved):
    assert values(saved('"V"\n"1" 100\n"2" 200\n'))["V"].tolist() == [100, 200]


def test_a_micro_sign_from_windows(saved):
    assert values(saved("V (µV)\n500\n", "cp1252"))["V"].tolist() == [0.5]


def test_workbooks(saved, tmp_path):
    DATA.to_excel(tmp_path / "a.xlsx")
    assert values(tmp_path / "a.xlsx").equals(DATA)
    rows = [["Cell 3"], [], [None, "V", "I"], [None, -80, "-2,5"], [None, 0], [None, 40.5, 1e-3]]
    assert values(saved(workbook([["Read me"]], [["V"], [1]], rows, hidden=[1]))).equals(DATA)


def test_an_index_with_a_known_name_is_a_column():
    assert values(DATA.set_index("V")).equals(DATA)
    assert values(DATA.set_index("V", drop=False)).equals(DATA)
    assert values(DATA.rename_axis("trial")).equals(DATA)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('V,notes\n1,"open\n2,b\n3,c\n', "row 2: a quote is left open"),
        ('V,notes\n1,"open\n2,"closed"\n3,c\n', "row 2: a quote is left open"),
        ('V,notes\n1,"open\n2,shut"\n3,c\n', "row 2: a quote is left open"),
        ("V,I\n1,2\nV,I\n3,4\n", "row 1: 'V' has a value above the header in row 3"),
        ("V\n1\n\nV,I\n3,4\n", "row 1: 'V' has a value above the header in row 4"),
        ("# V,I\n1,2\n# V,I\n3,4\n", "row 1: 'V' has a value above the header"),
        ("V,I\n" + "1,2\n" * 60 + "V,I\n3,4\n", "row 62, column A"),
        ('"V" "I"\n"1" -80 2\n0 3\n', "row 2, column C: '2' has no header"),
        ('"V","I"\n"1","2","5"\n', "row 2, column C: '5' has no header"),
        ('"V","I"\n1,2,5\n2,3,5\n', "row 2, column C: '5' has no header"),
        ("V,I\n1,#DIV/0!\n", "row 2, column B"),
        ("V,I\n1,1e999\n", "row 2, column B"),
        ("V (ms),I\n1,2\n", "V cannot be in 'ms'"),
        ("1,2\n", "no header"),
        (workbook([["V"], [1]], [["V"], [2]]), "sheets 'S0', 'S1'"),
        (workbook([["V"], ["=1+1"]]), "A2 has never been calculated"),
        (workbook([["V"], [1], ["V"], [2]]), "above the header"),
        (workbook([["V"], [1]])[:300], "no .xlsx workbook that opens"),
        (b"\xd0\xcf\x11\xe0", "a table as CSV"),
    ],
    ids=lambda given: given[:20] if isinstance(given, str) else "workbook",
)
def test_what_cannot_be_read_rightly_is_refused(saved, content, message):
    with pytest.raises(InputError, match=message):
        values(saved(content))


@given(
    st.lists(st.tuples(st.floats(-1e9, 1e9), st.floats(-1e9, 1e9)), min_size=1, max_size=5),
    st.sampled_from([",", ";", "\t"]),
    st.booleans(),
)
def test_every_number_that_pandas_writes_comes_back(tmp_path_factory, rows, sep, index):
    frame = pd.DataFrame([*rows, (0.5, 0.5)], columns=["V", "I"])
    frame.to_csv(path := tmp_path_factory.mktemp("table") / "a.csv", sep=sep, index=index)
    assert values(path).equals(frame)


@given(st.text('VI,;"# \n1.-', max_size=40))
def test_any_text_is_read_or_refused(tmp_path_factory, text):
    (path := tmp_path_factory.mktemp("table") / "a.csv").write_text(f"V,I\n{text}")
    try:
        assert len(values(path)) <= text.count("\n") + 1
    except InputError as error:
        assert "a.csv" in str(error)
