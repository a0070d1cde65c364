"""ICARTT 1001, the text format in which aircraft campaigns publish their time series."""

import re
from dataclasses import dataclass
from itertools import islice

import numpy as np

from fireledger.errors import InputError
from fireledger.loader.contents import InputFile
from fireledger.loader.formats import tables
from fireledger.loader.readers.observations.flight_columns import Column

_FIRST_LINE = re.compile(r"(?P<header_lines>\d+)[, ]+(?P<format>1001|2110|2310)(,.*)?")
_DETECTION_LIMIT_FLAG = re.compile(r"[UL]LOD_FLAG:\W*?(-[\d.]+)")
_USUAL_FLAGS = (-7777, -8888)  # above and below the limits of detection


@dataclass(frozen=True)
class _Header:
    day: np.datetime64  # times are seconds from its start, in UTC
    names_and_units: list[tuple[str, str]]  # of the variables that follow the time
    scales: np.ndarray  # one for each variable
    missing_values: np.ndarray  # one for each variable
    flags: list[float]  # values that stand for no measurement in any variable


def header_length(file: InputFile) -> int | None:
    """How many lines the header has; None if the file is not ICARTT."""
    match = _FIRST_LINE.fullmatch(tables.first_line(file))
    if not match:
        return None
    if match["format"] != "1001":
        raise InputError(f"line 1: it is ICARTT format {match['format']}; only 1001 is read")
    return int(match["header_lines"])


def read(file: InputFile, header_lines: int) -> tuple[np.ndarray, dict[str, Column]]:
    """Each row's time as datetime64[ms], and the variables by name, scaled to their units."""
    lines = [_fields(line) for line in islice(tables.lines(file), header_lines)]
    try:
        header = _parse_header(lines)
    except (ValueError, IndexError) as error:
        raise InputError(f"lines 7 to 12 are not those of an ICARTT header ({error})") from error

    keys = [str(number) for number in range(len(header.scales) + 1)]
    delimiter = "," if "," in tables.first_line(file) else None
    rows = tables.after_line(file, header_lines, keys, delimiter).whole()
    columns = {}
    for index, (name, unit) in enumerate(header.names_and_units):
        values = rows.numbers(keys[index + 1])
        is_missing = np.isin(values, [header.missing_values[index], *header.flags])
        scaled = values * header.scales[index]
        columns[name] = Column(unit, np.where(is_missing, np.nan, scaled))
    seconds = rows.numbers(keys[0], 0, 1e7, required=True)
    times = header.day + (seconds * 1e3).astype("m8[ms]")
    return times, columns


def _fields(line: str) -> list[str]:
    separator = r"\s*,\s*" if "," in line else r"\s+"
    return re.split(separator, line.strip())


def _parse_header(lines: list[list[str]]) -> _Header:
    """Line 7 has the date, 10 the number of variables, 11 their scales and 12 their missing values.

    A line with each one's name and unit follows, and then comments.
    """
    count = int(lines[9][0])
    year_month_day = [int(field) for field in lines[6][:3]]
    day = np.datetime64("{:04}-{:02}-{:02}".format(*year_month_day))
    scales = np.array(lines[10][:count], float).reshape(count)
    missing_values = np.array(lines[11][:count], float).reshape(count)
    names_and_units = [(fields[0], "".join(fields[1:2])) for fields in lines[12 : 12 + count]]
    whole_header = "\n".join(" ".join(fields) for fields in lines)
    own_flags = [float(flag) for flag in _DETECTION_LIMIT_FLAG.findall(whole_header)]
    return _Header(day, names_and_units, scales, missing_values, [*_USUAL_FLAGS, *own_flags])
