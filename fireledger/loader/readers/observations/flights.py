"""Aircraft measurements, in ICARTT 1001 files or in tables whose column names end in their units."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from fireledger.errors import InputError
from fireledger.loader.contents import Contents, InputFile, Samples
from fireledger.loader.formats import tables
from fireledger.loader.formats.columns import Rows
from fireledger.loader.readers.fire import detections
from fireledger.loader.readers.reader import Reader, TableReader
from fireledger.reference import units
from fireledger.reference.facts import parameter
from fireledger.settings.options import LoadOptions
from fireledger.support import text

# What --column calls it: (our column, its unit, how its name starts)
MEASURED = {
    "altitude": ("altitude_m", "m", r"(gps|msl)?[ _]?(alt|altitude|altp|height)"),
    "co": ("co_ppb", "ppb", "co"),
    "co2": ("co2_ppm", "ppm", "co2"),
    "bc": ("bc_ug_m3", "µg/m³", "[er]?bc"),
    "o3": ("o3_ppb", "ppb", "o3|ozone"),
    "particles": ("particles_cm3", "cm⁻³", "particles|cn|cpc|n"),
    "age": ("age_days", "days", "(plume_)?age"),
}
_PLACE = {"latitude": (r"(gps_?)?lat(itude)?", 90), "longitude": (r"(gps_?)?lon(g|gitude)?", 360)}
_AETHALOMETER = ("filterareacm2", "signalbefore", "signalafter", "flowlmin", "pumpmin")
_ICARTT = re.compile(r"(\d+)[, ]+(\d{4})(,.*)?")

Variables = dict[str, tuple[str, np.ndarray]]  # by name in the file: unit and values


def aethalometer_ug_m3(
    area_cm2: np.ndarray,
    before: np.ndarray,
    after: np.ndarray,
    flow_l_min: np.ndarray,
    minutes: np.ndarray,
) -> np.ndarray:
    """Equation 1 of Paris et al. 2009."""
    return (
        area_cm2
        * np.log(before / after)
        / (parameter("aethalometer_k") * flow_l_min * minutes)
        * 1e5
    )


def is_header(columns: list[str]) -> bool:
    """Detections have a place and a time too, but no gases."""
    return bool(set(detections.LATITUDE) & {*columns}) and any(
        re.match("(co2?|o3)(pp|$)|[er]?bc([unµ]g|$)", key) for key in columns
    )


def is_any_header(columns: list[str]) -> bool:
    return bool({*detections.LATITUDE, *detections.DATE, "coppb"} & {*columns})


def read_table(table: tables.Table) -> Contents:
    return _contents("table", _table_samples(table), table.source.options)


def read_icartt(source: InputFile) -> Contents | None:
    if not (match := _ICARTT.fullmatch(tables.first_line(source))) or match[2] not in (
        "1001",
        "2110",
        "2310",
    ):
        return None
    if match[2] != "1001":
        raise InputError(f"line 1: it is ICARTT format {match[2]}; only 1001 is read")
    return _contents("ICARTT", _icartt_samples(source, int(match[1])), source.options)


def _contents(product: str, samples: Iterator[Samples], options: LoadOptions) -> Contents:
    return Contents("flight", product, samples, str(sorted(options.column or [])))


def _mapping(options: LoadOptions) -> dict[str, tuple[str, str]]:
    """From `--column co=NAME` or `co=NAME:UNIT`."""
    pairs = [entry.partition("=")[::2] for entry in options.column or []]
    for term, name in pairs:
        if term not in (known := [*MEASURED, *_PLACE, "time"]) or not name:
            raise InputError(
                f"--column takes TERM=NAME or TERM=NAME:UNIT, with a TERM from {', '.join(known)}"
            )
    return {term: name.partition(":")[::2] for term, name in pairs}


def _chosen(term: str, pattern: str, names: list[str], options: LoadOptions) -> list[str]:
    if term not in (mapping := _mapping(options)):
        return [
            name for name in names if re.match(rf"({pattern})(?![a-z0-9])", name.strip().lower())
        ]
    if not (found := [name for name in names if text.key(name) == text.key(mapping[term][0])]):
        raise InputError(f"it has no column {mapping[term][0]!r}. It has: {', '.join(names)}")
    return found


def _samples(time: np.ndarray, variables: Variables, options: LoadOptions) -> Samples:
    """Where several columns could be meant, the one with a known unit and the most values is."""
    columns: dict[str, np.ndarray] = {"time": time}
    for term, (pattern, limit) in _PLACE.items():
        if not (names := _chosen(term, pattern, list(variables), options)):
            raise InputError(f"it has no {term} column. Name it with --column {term}=NAME")
        if np.any(np.abs(values := variables[names[0]][1]) > limit):
            raise InputError(f"its column {names[0]} has values that are not a {term}")
        columns[term[:3]] = values
    for term, (column, target, pattern) in MEASURED.items():
        given = _mapping(options).get(term, ("", ""))[1]
        found = [
            (name, given or variables[name][0])
            for name in _chosen(term, pattern, list(variables), options)
        ]
        columns[column] = np.full(len(time), np.nan)
        if found:
            name, unit = max(
                found,
                key=lambda f: (
                    units.find(f[1], target) is not None,
                    np.isfinite(variables[f[0]][1]).sum(),
                ),
            )
            columns[column] = variables[name][1] * units.factor(
                unit, target, f"{name} (--column {term}={name}:UNIT sets it)"
            )
    frame = (
        pd.DataFrame(columns)
        .dropna(subset=["time", "lon", "lat"])
        .sort_values("time", kind="stable")
    )
    if frame.empty:
        raise InputError("it has no row with a time and a place")
    return Samples("flight_samples", frame.assign(lon=(frame["lon"] + 180) % 360 - 180))


def _table_samples(table: tables.Table) -> Iterator[Samples]:
    rows, options = table.whole(), table.source.options
    patterns = {term: spec[2] for term, spec in MEASURED.items()} | {
        term: spec[0] for term, spec in _PLACE.items()
    }
    variables: Variables = {}
    for term, pattern in patterns.items():
        for name in _chosen(term, pattern, table.names, options):
            values = rows.numbers(text.key(name), *((-360, 360) if term in _PLACE else ()))
            variables[name] = (
                _unit_in(name, MEASURED[term][1]) if term in MEASURED else "",
                np.where(values <= -999, np.nan, values),
            )
    if all(map(rows.find, _AETHALOMETER)):
        variables["bc from the aethalometer"] = (
            "ug/m3",
            aethalometer_ug_m3(*(rows.numbers(key, 1e-9) for key in _AETHALOMETER)),
        )
    yield _samples(
        _table_times(rows, _chosen("time", "(?!)", table.names, options)), variables, options
    )


def _unit_in(name: str, target: str) -> str:
    """The end of a name that is a known unit; else all that follows its first word."""
    ends = [name[match.end() :].strip(" )]") for match in re.finditer(r"[ _(\[]+", name)]
    return next(
        (end for end in ends if units.find(end, target) is not None), ends[0] if ends else ""
    )


def _table_times(rows: Rows, chosen: list[str]) -> np.ndarray:
    if chosen:
        rows = replace(rows, columns={"datetime": rows.columns[text.key(chosen[0])]})
    if not rows.find(*detections.DATE):
        raise InputError("it has no time column. Name it with --column time=NAME")
    return detections.times(rows)[0]


def _icartt_samples(source: InputFile, header_lines: int) -> Iterator[Samples]:
    header = [
        re.split(r"\s*,\s*" if "," in line else r"\s+", line.strip())
        for line in islice(tables.lines(source), header_lines)
    ]
    try:
        count, day = (
            int(header[9][0]),
            np.datetime64("{:04}-{:02}-{:02}".format(*map(int, header[6][:3]))),
        )
        scales, missing = (
            np.array(header[line][:count], float).reshape(count) for line in (10, 11)
        )
        described = [(fields[0], "".join(fields[1:2])) for fields in header[12 : 12 + count]]
        flags = [
            float(flag)
            for flag in re.findall(r"[UL]LOD_FLAG:\W*?(-[\d.]+)", "\n".join(map(" ".join, header)))
        ]
    except (ValueError, IndexError) as error:
        raise InputError(f"lines 7 to 12 are not those of an ICARTT header ({error})") from error
    rows = tables.after_line(
        source,
        header_lines,
        [str(n) for n in range(count + 1)],
        "," if "," in tables.first_line(source) else None,
    ).whole()
    variables: Variables = {}
    for index, (name, unit) in enumerate(described):
        values = rows.numbers(str(index + 1))
        variables[name] = (
            unit,
            np.where(
                np.isin(values, [missing[index], -7777, -8888, *flags]),
                np.nan,
                values * scales[index],
            ),
        )
    yield _samples(
        day + (rows.numbers("0", 0, 1e7, required=True) * 1e3).astype("m8[ms]"),
        variables,
        source.options,
    )


READER = Reader(
    "flights", version=1, text=read_icartt, table=TableReader("flight", is_header, read_table)
)
