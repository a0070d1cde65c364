"""Aircraft measurements, in ICARTT, in netCDF, or in tables whose names end in their units."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from fireledger.errors import InputError
from fireledger.loader import guesses, terms
from fireledger.loader.contents import Contents, InputFile, Samples
from fireledger.loader.formats import dates, tables
from fireledger.loader.formats.columns import Rows
from fireledger.loader.formats.tables import Table
from fireledger.loader.readers.active_fires import detections
from fireledger.loader.readers.observations import flight_columns, flight_netcdf, icartt
from fireledger.loader.readers.observations.flight_columns import Column
from fireledger.loader.readers.reader import Reader, TableReader
from fireledger.reference import units
from fireledger.reference.facts import parameter
from fireledger.settings.options import LoadOptions
from fireledger.support import text

if TYPE_CHECKING:
    from netCDF4 import Dataset

_USUAL = guesses.USUAL_NAMES["detections"]
_FROM_AETHALOMETER = "bc from the aethalometer"
_OF_SMOKE = ("co", "co2", "bc", "o3")
_SMOKE_COLUMN = re.compile("(co2?|o3)(pp|$)|[er]?bc([unµ]g|$)")
# In the order of the arguments of `aethalometer_ug_m3`.
_AETHALOMETER = ("filterareacm2", "signalbefore", "signalafter", "flowlmin", "pumpmin")


def aethalometer_ug_m3(
    area_cm2: np.ndarray,
    before: np.ndarray,
    after: np.ndarray,
    flow_l_min: np.ndarray,
    minutes: np.ndarray,
) -> np.ndarray:
    """Black carbon in µg/m³, from the light through a filter before and after air is pumped.

    Equation 1 of Paris et al. 2009.
    """
    attenuation = np.log(before / after)
    k_cm2_ug = parameter("aethalometer_k")
    return area_cm2 * attenuation / (k_cm2_ug * flow_l_min * minutes) * 1e5


def is_header(columns: list[str]) -> bool:
    """Whether these are a flight's columns. Detections have a place too, but no gases."""
    has_latitude = any(key in _USUAL["latitude"] for key in columns)
    return has_latitude and any(_SMOKE_COLUMN.match(key) for key in columns)


def is_any_header(columns: list[str]) -> bool:
    """Whether these could be the columns of a table that the user says is a flight."""
    telling_keys = {*_USUAL["latitude"], *_USUAL["date"], "coppb"}
    return not telling_keys.isdisjoint(columns)


def is_declared(file: InputFile) -> bool:
    """Whether --as or --column makes a table a flight. Detections too have a place and a time."""
    given = set(file.options.columns("flight"))
    if file.options.kind or not given:
        return file.options.kind == "flight"
    table = tables.likeliest(file)
    names = table.names if table else []
    has_smoke = any(flight_columns.candidates(term, names, LoadOptions()) for term in _OF_SMOKE)
    return has_smoke or not given.isdisjoint(flight_columns.MEASUREMENTS)


def read_table(table: Table) -> Contents:
    """A flight's samples, as `flight_columns.samples` describes them."""
    options = table.file.options
    given_time = flight_columns.candidates("time", table.names, options)
    has_time = bool(given_time) or not set(_USUAL["date"]).isdisjoint(table.columns)
    notes = flight_columns.check(_table_units(table), has_time, options)
    return Contents("flight", "table", _table_samples(table), _meaning(options), notes=notes)


def read_icartt(file: InputFile) -> Contents | None:
    """As `read_table`; None if the file is not ICARTT."""
    header_lines = icartt.header_length(file)
    if header_lines is None:
        return None
    notes = flight_columns.check(icartt.column_units(file, header_lines), True, file.options)
    samples = _icartt_samples(file, header_lines)
    return Contents("flight", "ICARTT", samples, _meaning(file.options), notes=notes)


def read_netcdf(dataset: "Dataset", file: InputFile) -> Contents | None:
    """As `read_table`; None if the file is not a series of measurements along a track."""
    options = file.options
    is_declared = options.kind == "flight" or bool(options.columns("flight"))
    if not is_declared and not flight_netcdf.is_flight(dataset):
        return None
    track = flight_netcdf.Track.of(dataset, options)
    notes = flight_columns.check(track.units, track.clock is not None, options)
    return Contents("flight", "netCDF", track.samples(options), _meaning(options), notes=notes)


def _meaning(options: LoadOptions) -> str:
    return str(sorted(options.column or []))


def _icartt_samples(file: InputFile, header_lines: int) -> Iterator[Samples]:
    times, columns = icartt.read(file, header_lines)
    yield flight_columns.samples(times, columns, file.options)


def _table_samples(table: Table) -> Iterator[Samples]:
    rows = table.whole()
    columns = _table_columns(rows, table.names)
    times = _table_times(rows, table)
    yield flight_columns.samples(times, columns, rows.options)


def _table_units(table: Table) -> dict[str, str]:
    """Each column's unit, by its name in the file; empty where the name gives none."""
    unit_of = dict.fromkeys(table.names, "")
    for term, measurement in flight_columns.MEASUREMENTS.items():
        for name in flight_columns.candidates(term, table.names, table.file.options):
            unit_of[name] = _unit_in_name(name, measurement.unit)
    if set(_AETHALOMETER) <= set(table.columns):
        unit_of[_FROM_AETHALOMETER] = "ug/m3"
    return unit_of


def _table_columns(rows: Rows, names: list[str]) -> dict[str, Column]:
    """The columns that could hold a measurement or a coordinate, by their names in the file."""
    columns = {}
    for term, measurement in flight_columns.MEASUREMENTS.items():
        for name in flight_columns.candidates(term, names, rows.options):
            values = rows.numbers(text.key(name))
            values = np.where(values <= -999, np.nan, values)  # -999, -9999 and so on are missing
            columns[name] = Column(_unit_in_name(name, measurement.unit), values)
    for term in flight_columns.COORDINATE_LIMITS:
        for name in flight_columns.candidates(term, names, rows.options):
            columns[name] = Column("", rows.numbers(text.key(name), -360, 360))
    if all(rows.find(key) for key in _AETHALOMETER):
        readings = [rows.numbers(key, low=1e-9) for key in _AETHALOMETER]
        columns[_FROM_AETHALOMETER] = Column("ug/m3", aethalometer_ug_m3(*readings))
    return columns


def _unit_in_name(name: str, our_unit: str) -> str:
    """Return the longest ending of a name that is a known unit, or all after its first word."""
    separators = re.finditer(r"[ _(\[]+", name)
    endings = [name[separator.end() :].strip(" )]") for separator in separators]
    for ending in endings:
        if units.find(ending, our_unit) is not None:
            return ending
    return endings[0] if endings else ""


def _table_times(rows: Rows, table: Table) -> np.ndarray:
    given = flight_columns.candidates("time", table.names, rows.options)
    if not given:
        usual = terms.found("detections", None, LoadOptions(), rows.columns)
        return detections.times(replace(rows, terms=usual))[0]
    name = given[0]
    key = text.key(name)
    _, unit = flight_columns.given_column("time", rows.options)
    if units.find(unit, "s"):
        clock = Column(unit, rows.numbers(key))
        return flight_columns.after_midnight(_day(table.file), name, clock, rows.options)
    # Otherwise the seconds of a morning would be mistaken for a spreadsheet's day numbers.
    if len(rows) > 1 and all(re.fullmatch(r"\d{1,5}(\.[05]?0*)?", x) for x in rows.columns[key]):
        raise InputError(f"if {name} counts seconds since midnight, give --column time={name}:s")
    return rows.times(key)[0]


def _day(file: InputFile) -> np.datetime64:
    day = dates.day_in_name(file.name)
    if day is None:
        raise InputError("its times count from midnight. Put the day in its name, as 2019-08-08")
    return np.datetime64(day)


# For a table that the user has declared a flight, with --as or --column.
DECLARED_TABLE = TableReader("flight", is_any_header, read_table)
READER = Reader(
    "flights",
    version=2,
    netcdf=read_netcdf,
    text=read_icartt,
    table=TableReader("flight", is_header, read_table),
)
