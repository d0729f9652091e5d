"""A workbook is read as it is shown, or refused with the cell: in experiments and in fits."""

import datetime
import io
import re
import zipfile

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.formatting.rule import Rule
from openpyxl.styles import Font
from openpyxl.styles.differential import DifferentialStyle
from openpyxl.styles.numbers import NumberFormat

from kchannel_abm import InputError
from kchannel_abm.ephys.permeation.measurements import read_measurements
from kchannel_abm.experiments.design import Design
from kchannel_abm.files.entries import readings, split_quantity
from kchannel_abm.files.number_format import as_shown
from kchannel_abm.files.table import read_table

ACCOUNTING = r'_(* #,##0.00_);_(* \(#,##0.00\);_(* "-"??_);_(@_)'


def saved(folder, rows, edit=lambda page: None, calculated=True):
    """Every formula has the result 0, which is a placeholder unless it is `calculated`."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    edit(book.active)
    book.calculation.fullCalcOnLoad = None if calculated else True
    book.save(plain := io.BytesIO())
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(folder / "a.xlsx", "w") as target:
        for name in source.namelist():
            target.writestr(
                name, re.sub(rb"</f><v ?(/>|></v>)", b"</f><v>0</v>", source.read(name))
            )
    return folder / "a.xlsx"


def in_an_experiment(folder, *how):
    rows = [["k_out", "voltage (mV)", "na_out", "notes"], [5, 10, 1], [6, 20, 2, "mine"]]
    design = Design(saved(folder, rows, *how), {"scheme": "one_site", "size": 3})
    return [point.voltage for point in design.points]


def in_a_fit(folder, *how):
    rows = [["I (pA)", "V (mV)", "k_out", "notes"], [5, 10, 1], [6, 20, 2, "mine"]]
    return read_measurements(saved(folder, rows, *how), False).points["voltage"].tolist()


@pytest.fixture(params=[in_an_experiment, in_a_fit])
def voltages(request, tmp_path):
    return lambda *how: request.param(tmp_path, *how)


def cell(address="B3", **attributes):
    def edit(page):
        for name, value in attributes.items():
            setattr(page[address], name, value)

    return edit


def conditional(**style):
    rule = Rule("expression", formula=["B3>15"], dxf=DifferentialStyle(**style))
    return lambda page: page.conditional_formatting.add("B3:B1048576", rule)


def rich(plain, special, **font):
    return cell(value=CellRichText(plain, TextBlock(InlineFont(**font), special)))


@pytest.mark.parametrize(
    ("value", "style", "millivolts"),
    [
        (500, '0" µV"', 0.5),
        (1.234, r"0.0\ \m\V", 1.234),
        (-0.08, 'General" V"', -80),
        (-80, '+0" mV";−0" mV";0" mV"', -80),
        (-0.08, '0.00" V";(0.00" V")', -80),
        (20.25, "0", 20.25),
        (20.25, "0.0E+00", 20.25),
        (20.25, "# ?/?", 20.25),
        (20.25, "@", 20.25),
        (-120, "[$-409]#,##0", -120),
        (-20, "0.00;[Red]0.00", -20),
        (-20, "#,##0_);[Red](#,##0)", -20),
        (-20, ACCOUNTING, -20),
        (0, ACCOUNTING, 0),
        ("20", ACCOUNTING, 20),
    ],
)
def test_a_number_is_read_as_shown_with_all_its_digits(voltages, value, style, millivolts):
    assert voltages(cell(value=value, number_format=style)) == [10, millivolts]


@pytest.mark.parametrize(
    ("value", "style"),
    [
        (20000, "0,"),
        (20000, '0.0,," V"'),
        (20, "-0"),
        (-20, "0;0"),
        (20, ";;;"),
        (0, "0;-0;;@"),
        (20, '"about "0'),
        (20, '0"0"'),
        (20, "0-0"),
        (20, '[>10]"high";0'),
        (20, "[$€-407]0"),
        ("20", '@" V"'),
    ],
)
def test_a_format_that_shows_another_number_is_refused(voltages, value, style):
    with pytest.raises(InputError, match=r"B3 holds .* General"):
        voltages(cell(value=value, number_format=style))


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (cell(number_format="0%"), "row 3, column B: .*(%|percent)"),
        (cell(number_format='0" mM"'), "row 3.*mV"),
        (cell(number_format="d-mmm"), "row 3"),
        (cell(value=datetime.time(0, 20)), "row 3"),
        (cell(value=0.5, number_format="[h]:mm"), "row 3"),
        (cell(value=True), "row 3"),
        (cell(value="#N/A"), "row 3"),
        (cell(font=Font(strike=True)), "B3 is struck out"),
        (cell("B1", font=Font(strike=True)), "B1 is struck out"),
        (rich("2", "0", strike=True), "B3 is struck out"),
        (rich("10", "2", vertAlign="superscript"), "B3 has raised digits"),
        (conditional(font=Font(strike=True)), "B3 has a conditional format"),
        (conditional(numFmt=NumberFormat(170, '0" V"')), "B3 has a conditional format"),
        (lambda page: page.row_dimensions.group(3, hidden=True), "A3 is in a row that is hidden"),
        (lambda page: page.column_dimensions.group("B", "C", hidden=True), "B1 is in a hidden"),
        (lambda page: page.merge_cells("B3:C3"), "C3 is merged"),
    ],
)
def test_what_is_not_shown_as_a_plain_number_is_refused(voltages, edit, message):
    with pytest.raises(InputError, match=message):
        voltages(edit)


@pytest.mark.parametrize(
    "edit",
    [
        cell("D3", font=Font(strike=True)),
        cell("D3", value="=B3"),
        cell("D3", value=datetime.date(2020, 1, 2)),
        rich("2", "0", b=True),
        conditional(font=Font(bold=True)),
        lambda page: page.column_dimensions.group("D", "XFD", hidden=True),
        lambda page: page.row_dimensions.group(4, 9, hidden=True),
        lambda page: page.parent.create_sheet().append(["=1+1"]),
    ],
)
def test_what_leaves_the_numbers_alone_is_ignored(voltages, edit):
    assert voltages(edit, False) == [10, 20]


def test_a_formula_counts_only_once_it_is_calculated(voltages):
    assert voltages(cell(value="=B2-10"), True) == [10, 0]
    with pytest.raises(InputError, match="B3 has never been calculated"):
        voltages(cell(value="=B2+10"), False)


def test_a_merged_value_stands_for_each_of_its_rows(voltages):
    assert voltages(lambda page: page.merge_cells("B2:B3")) == [10, 10]


def test_a_percentage_is_a_share_and_has_no_unit(tmp_path):
    path = saved(tmp_path, [["p_low"], [0.01234]], cell("A2", number_format="0%"))
    assert [point.p_low for point in Design(path, {}).points] == [0.01234]
    with pytest.raises(InputError, match="row 2, column A: p_low cannot be a percentage"):
        read_table(path, lambda header: header == "p_low").numbers(0, "pA")


@given(st.floats(-1e30, 1e30))
def test_a_unit_costs_no_digit_whatever_the_decimal_mark(value):
    digits, unit = split_quantity(as_shown(value, '0" mV"'))
    assert unit == "mV" and [float(x) for x in readings(digits).values()] == [value, value]


@given(st.floats(-1e9, 1e9), st.text('0#?.,;"\\_*[]@-+( )EeV', max_size=12))
def test_any_format_keeps_the_number_or_is_refused(value, style):
    shown = as_shown(value, style)
    if isinstance(shown, str):
        shown = float(shown.split()[0])
    assert shown in (None, value)
