"""AERONET version 3 inversions, with optical depths moved to 550 nm."""

from collections.abc import Iterator
from datetime import datetime

import numpy as np
import pandas as pd

from fireledger.errors import InputError
from fireledger.loader.contents import Contents, Samples
from fireledger.loader.formats import dates
from fireledger.loader.formats.columns import Rows
from fireledger.loader.formats.tables import Table
from fireledger.loader.readers.reader import Reader, TableReader
from fireledger.support import text

_DATE = "dateddmmyyyy"
_REQUIRED = ("Time(hh:mm:ss)", "Latitude(Degrees)", "Longitude(Degrees)")


def is_header(columns: list[str]) -> bool:
    """Whether these are the columns of an AERONET file."""
    return _DATE in columns and ("site" in columns or "aeronetsite" in columns)


def read(table: Table) -> Contents:
    """Each inversion's time, site and place, with its total and absorption optical depths."""
    for name in _REQUIRED:
        if text.key(name) not in table.columns:
            raise InputError(f"it has no column {name}")
    notes = []
    if not any(key.startswith(("absorptionaod", "singlescattering")) for key in table.columns):
        notes.append(
            "It has no Absorption_AOD column, so it can judge only the total optical depth."
        )
    return Contents("aeronet", "AERONET inversion", _samples(table), notes=notes)


def at_550_nm(at_440: np.ndarray, at_675: np.ndarray) -> np.ndarray:
    """Optical depths at 550 nm, on the Ångström power law through those at 440 and 675 nm."""
    share_of_log_interval = np.log(550 / 440) / np.log(675 / 440)
    return at_440 * (at_675 / at_440) ** share_of_log_interval


def _samples(table: Table) -> Iterator[Samples]:
    for rows in table.chunks():
        day = rows.convert(_DATE, _parse_day, "M8[s]")
        aod_440 = _total_depth(rows, 440)
        aod_675 = _total_depth(rows, 675)
        aaod_440 = _absorption_depth(rows, 440, aod_440)
        aaod_675 = _absorption_depth(rows, 675, aod_675)
        columns = {
            "time": day + rows.convert("timehhmmss", dates.parse_clock, "m8[s]"),
            "site": rows.text(rows.find("aeronetsite", "site"), required=True),
            "lon": rows.numbers("longitudedegrees", -180, 180, required=True),
            "lat": rows.numbers("latitudedegrees", -90, 90, required=True),
            "aod_550": at_550_nm(aod_440, aod_675),
            "aaod_550": at_550_nm(aaod_440, aaod_675),
        }
        yield Samples("aeronet", pd.DataFrame(columns))


def _parse_day(dd_mm_yyyy: str) -> datetime:
    day, _ = dates.parse_date(dd_mm_yyyy.replace(":", "."), "dmy")
    return day


def _total_depth(rows: Rows, nm: int) -> np.ndarray:
    return _positive_values(rows, f"aodextinctiontotal{nm}nm", f"aodcoincidentinput{nm}nm")


def _absorption_depth(rows: Rows, nm: int, total_depth: np.ndarray) -> np.ndarray:
    """As the file gives it, or else AOD × (1 − single-scattering albedo)."""
    given = _positive_values(rows, f"absorptionaod{nm}nm")
    albedo = _positive_values(rows, f"singlescatteringalbedo{nm}nm")
    derived = total_depth * (1 - albedo)
    return np.where(np.isnan(given) & (derived > 0), derived, given)


def _positive_values(rows: Rows, *keys: str) -> np.ndarray:
    """The first of these columns that the table has, with NaN for AERONET's -999."""
    values = rows.numbers(rows.find(*keys))
    return np.where(values > 0, values, np.nan)


READER = Reader("AERONET", version=1, table=TableReader("aeronet", is_header, read))
