"""An Excel workbook for national reporting: notes, and totals by year, category and province."""

import io
import math
import textwrap
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter
from python_calamine import CalamineWorkbook

from fireledger.reference import facts
from fireledger.reports.exports import xlsx_notes
from fireledger.reports.exports.exporting import require_equal
from fireledger.reports.html.content import Burns
from fireledger.reports.queries.national_totals import ENDS, EQUIVALENT, NationalTotals
from fireledger.reports.queries.selection import Selection
from fireledger.settings.options import ExportOptions

IN_GAPS = "Totals are only of what was observed, and are empty where nothing was."

_LABELS = {
    "year": "Year",
    "land_category": "Land category",
    "crt": "Suggested CRT category",
    "nfr": "Suggested NFR code",
    "country": "Country",
    "province": "Province",
}
_CODES = [_LABELS["crt"], _LABELS["nfr"]]
_GASES = {
    "gas co2": "CO2",
    "gas co2_balanced": "CO2 balanced by regrowth",
    "gas co2_counted": "CO2 counted",
    "gas ch4": "CH4",
    "gas n2o": "N2O",
    EQUIVALENT: "CO2 equivalent",
}
_OBSERVED = "Share of year observed"
_ENDS = dict(zip(ENDS, ("", " 95 % low", " 95 % high"), strict=True))
_HOW_TO_READ = "0 means observed without emission. Empty means not observed. See Notes."
_HEADER_ROW = 2  # below the title and `_HOW_TO_READ`
_NOTE_WIDTH = 120  # characters
_RULE_WIDTHS = (26, 34, 34, 34, 13, 80)
_LINE_POINTS = 15

# Whole tonnes, but with decimals below 10 t, so that a small mass does not look like zero.
_AMOUNT = "[=0]0;[<10]0.000;#,##0"
_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 13},
    "aside": {"italic": True, "font_color": "#666666"},
    "header": {"bold": True, "text_wrap": True, "valign": "top", "bg_color": "#DDE5EE"},
    "heading": {"bold": True, "text_wrap": True, "valign": "top"},
    "note": {"text_wrap": True, "valign": "top", "align": "left"},
    "warning": {"text_wrap": True, "valign": "top", "bold": True, "font_color": "#B00020"},
    "label": {"align": "left"},
    "share": {"num_format": "0.0%"},
    "amount": {"num_format": _AMOUNT, "left": 7},
    "range": {"num_format": _AMOUNT, "font_color": "#777777"},
}
_STYLES["number header"] = _STYLES["header"] | {"align": "right"}


def write(
    selection: Selection, folder: Path, options: ExportOptions, record: dict[str, Any]
) -> list[str]:
    """Write the workbook, and return notes for the user."""
    burns = Burns(selection)
    totals = NationalTotals(burns.coverage)
    tables = {
        "By year": _in_tonnes(totals.by_year, totals.names),
        "By land category": _in_tonnes(totals.by_category, totals.names),
        "By province": _in_tonnes(totals.by_province, totals.names),
    }
    title = record["title"] + (f", in {record['area']}" if record["area"] else "")
    cautions = xlsx_notes.cautions(burns, totals)

    content = io.BytesIO()  # the library cannot clean up after a write that fails
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        workbook.set_properties({"title": title})
        styles = {name: workbook.add_format(style) for name, style in _STYLES.items()}
        notes = xlsx_notes.notes(burns, totals, record, cautions)
        _write_notes(_sheet(workbook, "Notes", title, styles), notes, styles)
        for name, table in tables.items():
            _write_totals(_sheet(workbook, name, title, styles), table, styles)
        _write_rules(_sheet(workbook, "Rules", title, styles), xlsx_notes.rules(), styles)
    _path(selection, folder).write_bytes(content.getbuffer())

    # `read_back` covers only the pollutants of one sheet.
    expected = tables["By year"].iloc[:, 2:].sum()
    for name in tables:
        found = _sums(selection, folder, name)
        for heading, value, expected_value in zip(found.index, found, expected, strict=True):
            require_equal("xlsx", f"{heading!r} ({name})", value, expected_value, "units")
    if "NOx" in selection.pollutants:
        return [*cautions, "The workbook gives NOx as NO2. The totals beside it give it as NO."]
    return cautions


def read_back(selection: Selection, folder: Path) -> dict[str, float]:
    """The kg of each pollutant in the sheet of years, with NOx as NO again."""
    sums = _sums(selection, folder, "By year")
    totals_kg = {}
    for pollutant in selection.pollutants:
        label, t_per_kg = _label_and_scale(f"pollutant {pollutant}")
        totals_kg[pollutant] = float(sums[[f"{label}, t"]].iloc[0] / t_per_kg)
    return totals_kg


def _path(selection: Selection, folder: Path) -> Path:
    return folder / f"{selection.inventory}.xlsx"


def _sums(selection: Selection, folder: Path, sheet: str) -> pd.Series:
    """Return the sum of each column after the observed share, read with an independent library."""
    with CalamineWorkbook.from_path(_path(selection, folder)) as workbook:
        headings, *rows = workbook.get_sheet_by_name(sheet).to_python()[_HEADER_ROW:]
    numbers = pd.DataFrame(rows, columns=headings).iloc[:, headings.index(_OBSERVED) + 1 :]
    return numbers.mask(numbers == "").astype(float).sum()


def _label_and_scale(name: str) -> tuple[str, float]:
    """Return a mass's label in the workbook, and the factor from database kg to workbook tonnes."""
    if name == "pollutant NOx":
        return "NOx as NO2", facts.number("reporting", "NO2 for NO") / 1000
    return _GASES.get(name) or name.removeprefix("pollutant "), 1 / 1000


def _in_tonnes(totals: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """A table with the workbook's headings and units, and with its labels as its first columns."""
    columns = [
        totals["observed_share"].rename(_OBSERVED),
        totals["area_km2"].rename("Burned area, km²"),
        totals["dry_matter_kg"].rename("Dry matter, t") / 1000,
        totals["soil_kg"].rename("Of which organic soil, t") / 1000,
    ]
    among_the_gases = {f"pollutant {_GASES[name]}" for name in names if name in _GASES}
    for name in names:
        if name in among_the_gases:
            continue
        label, t_per_kg = _label_and_scale(name)
        for end, words in _ENDS.items():
            columns.append(totals[f"{name} {end}"].rename(f"{label}{words}, t") * t_per_kg)
    table = pd.concat(columns, axis=1).rename(index={"": "(no province)"})
    return table.rename_axis([_LABELS[name] for name in totals.index.names]).reset_index()


def _sheet(workbook: Any, name: str, title: str, styles: dict[str, Any]) -> Any:
    """A new sheet under the title, which carries any mark of synthetic or stale data."""
    sheet = workbook.add_worksheet(name)
    sheet.set_landscape()
    _put(sheet, 0, 0, title, styles["title"])
    return sheet


def _put(sheet: Any, row: int, column: int, value: Any, style: Any) -> None:
    """Write a cell. By default, XlsxWriter would interpret some texts as formulas, links or XML."""
    if not isinstance(value, str):
        if not math.isnan(value):
            sheet.write_number(row, column, value, style)
    elif value.startswith("<r>"):
        sheet.write_rich_string(row, column, value[0], style, value[1:], style)
    else:
        sheet.write_string(row, column, value, style)


def _write_totals(sheet: Any, table: pd.DataFrame, styles: dict[str, Any]) -> None:
    label_count = list(table).index(_OBSERVED)
    _put(sheet, 1, 0, _HOW_TO_READ, styles["aside"])
    for column, (heading, values) in enumerate(table.items()):
        header, width = "number header", 15
        if column < label_count:
            style = "label"
            header, width = "header", min(max(values.astype(str).str.len().max() + 2, 11), 40)
        elif column == label_count:
            style = "share"
        else:
            style = "range" if "95 %" in str(heading) else "amount"
        sheet.set_column(column, column, width)
        _put(sheet, _HEADER_ROW, column, heading, styles[header])
        for row, value in enumerate(values.tolist(), _HEADER_ROW + 1):
            _put(sheet, row, column, value, styles[style])
    sheet.set_row(_HEADER_ROW, 3 * _LINE_POINTS)
    frozen_count = len(table.columns[:label_count].drop(_CODES, errors="ignore"))
    sheet.freeze_panes(_HEADER_ROW + 1, frozen_count)
    sheet.autofilter(_HEADER_ROW, 0, _HEADER_ROW + len(table), label_count - 1)
    sheet.repeat_rows(_HEADER_ROW)
    sheet.repeat_columns(0, frozen_count - 1)
    sheet.set_print_scale(60)


def _write_notes(sheet: Any, notes: list[tuple[str, str]], styles: dict[str, Any]) -> None:
    sheet.set_column(0, 0, 22)
    sheet.set_column(1, 1, _NOTE_WIDTH)
    sheet.hide_gridlines(2)
    sheet.fit_to_pages(1, 0)
    previous = None
    for row, (topic, words) in enumerate(notes, _HEADER_ROW):
        if topic != previous:
            _put(sheet, row, 0, topic, styles["heading"])
        _put(sheet, row, 1, words, styles["warning" if topic == xlsx_notes.WARNING else "note"])
        sheet.set_row(row, _height_points(words, _NOTE_WIDTH))
        previous = topic


def _write_rules(sheet: Any, rules: pd.DataFrame, styles: dict[str, Any]) -> None:
    for column, width in enumerate(_RULE_WIDTHS):
        sheet.set_column(column, column, width)
    sheet.write_row(_HEADER_ROW, 0, rules.columns, styles["header"])
    for row, values in enumerate(rules.itertuples(index=False), _HEADER_ROW + 1):
        for column, value in enumerate(values):
            _put(sheet, row, column, value, styles["note"])
        sheet.set_row(row, max(map(_height_points, values, _RULE_WIDTHS)))
    sheet.freeze_panes(_HEADER_ROW + 1, 0)
    sheet.fit_to_pages(1, 0)


def _height_points(value: Any, width: int) -> int:
    """Return the height in points of a row with wrapped text. Not every program calculates it."""
    return _LINE_POINTS * len(textwrap.wrap(str(value), width)) + 4
