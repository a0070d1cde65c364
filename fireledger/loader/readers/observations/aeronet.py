"""AERONET version 3 inversions, with optical depths moved to 550 nm."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from fireledger.errors import InputError
from fireledger.loader.contents import Contents, Samples
from fireledger.loader.formats import dates
from fireledger.loader.formats.columns import Rows
from fireledger.loader.formats.tables import Table
from fireledger.loader.readers.reader import Reader, TableReader

_DATE, _CLOCK, _LAT, _LON = "dateddmmyyyy", "timehhmmss", "latitudedegrees", "longitudedegrees"
_BELOW_NM, _WANTED_NM, _ABOVE_NM = 440, 550, 675


def is_header(columns: list[str]) -> bool:
    return _DATE in columns and bool({"site", "aeronetsite"} & {*columns})


def read(table: Table) -> Contents:
    for key, name in (
        (_CLOCK, "Time(hh:mm:ss)"),
        (_LAT, "Latitude(Degrees)"),
        (_LON, "Longitude(Degrees)"),
    ):
        if key not in table.columns:
            raise InputError(f"it has no column {name}")
    absorbing = any(key.startswith(("absorptionaod", "singlescattering")) for key in table.columns)
    notes = (
        []
        if absorbing
        else ["It has no Absorption_AOD column, so it can judge only the total optical depth."]
    )
    return Contents("aeronet", "AERONET inversion", _samples(table), notes=notes)


def _samples(table: Table) -> Iterator[Samples]:
    for rows in table.chunks():
        day = rows.convert(
            _DATE, lambda text: dates.parse_date(text.replace(":", "."), "dmy")[0], "M8[s]"
        )
        aod = [
            _first(rows, f"aodextinctiontotal{nm}nm", f"aodcoincidentinput{nm}nm")
            for nm in (_BELOW_NM, _ABOVE_NM)
        ]
        aaod = [
            _absorption(rows, nm, total)
            for nm, total in zip((_BELOW_NM, _ABOVE_NM), aod, strict=True)
        ]
        columns = {
            "time": day + rows.convert(_CLOCK, dates.parse_clock, "m8[s]"),
            "site": rows.text(rows.find("aeronetsite", "site"), required=True),
            "lon": rows.numbers(_LON, -180, 180, required=True),
            "lat": rows.numbers(_LAT, -90, 90, required=True),
        }
        yield Samples(
            "aeronet",
            pd.DataFrame(columns | {"aod_550": at_550_nm(*aod), "aaod_550": at_550_nm(*aaod)}),
        )


def _first(rows: Rows, *keys: str) -> np.ndarray:
    values = rows.numbers(rows.find(*keys))
    return np.where(values > 0, values, np.nan)  # -999 is missing


def _absorption(rows: Rows, nm: int, total: np.ndarray) -> np.ndarray:
    given = _first(rows, f"absorptionaod{nm}nm")
    derived = total * (1 - _first(rows, f"singlescatteringalbedo{nm}nm"))
    return np.where(np.isnan(given) & (derived > 0), derived, given)


def at_550_nm(at_440: np.ndarray, at_675: np.ndarray) -> np.ndarray:
    """Along the Ångström power law through the two wavelengths on either side."""
    return at_440 * (at_675 / at_440) ** (
        np.log(_WANTED_NM / _BELOW_NM) / np.log(_ABOVE_NM / _BELOW_NM)
    )


READER = Reader("AERONET", version=1, table=TableReader("aeronet", is_header, read))
