"""Users' emission factors: a row for each vegetation and pollutant, or a column for each pollutant."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from fireledger.errors import InputError
from fireledger.loader.contents import Contents, EmissionFactors
from fireledger.loader.formats.columns import Rows
from fireledger.loader.formats.tables import Table
from fireledger.loader.readers.reader import Reader, TableReader
from fireledger.reference import facts
from fireledger.settings.inventory import unknown
from fireledger.support import text

_VEGETATION = ("vegetation", "cover", "biome", "landcover")
_VALUE = (
    "gperkg",
    "gkg",
    "efgkg",
    "efgperkg",
    "factorgkg",
    "factor",
    "ef",
    "emissionfactor",
    "value",
)
_POLLUTANTS = {text.key(row["pollutant"]): row["pollutant"] for row in facts.table("factors")}
_ALIASES = {
    "all": "any",
    "savannagrassland": "savanna and grassland",
    "woodysavannashrub": "woody savanna and shrub",
}
_MOST_G_PER_KG = 3700  # pure carbon gives 3,664 g of CO2


def _pollutant_of(column: str) -> str | None:
    return _POLLUTANTS.get(re.sub("^ef|(gperkg|gkg)$", "", column))


def is_header(columns: list[str]) -> bool:
    long = "pollutant" in columns and set(_VALUE) & {*columns}
    return bool(set(_VEGETATION) & {*columns} and (long or any(map(_pollutant_of, columns))))


def read(table: Table) -> Contents:
    name = Path(table.source.name).stem
    if not len(rows := table.whole()):
        raise InputError("it has no rows")
    sets = np.where((given := rows.text(rows.find("set", "dataset"))) == "", name, given)
    for taken in {row["set"] for row in facts.table("factors")}.intersection(sets):
        raise InputError(
            f"the name {taken} belongs to a built-in factor set. Rename the file, or its column set"
        )
    note = f"Use it in an inventory with: [factors] set = {' or '.join(map(repr, dict.fromkeys(sets)))}."
    return Contents(
        "factors", "table", [EmissionFactors(list(_factors(rows, sets)))], name, notes=[note]
    )


def _factors(rows: Rows, sets: np.ndarray) -> Iterator[tuple[str, str, str, float, str]]:
    vegetation_key = str(rows.find(*_VEGETATION))
    vegetation, sources = rows.convert(vegetation_key, _vegetation, object), rows.text("source")
    if unit := rows.find("unit", "units"):
        rows.refuse(
            ~rows.convert(unit, lambda u: bool(re.match("$|g(per)?kg", text.key(u))), bool),
            unit,
            "is not g/kg",
        )
    if "pollutant" in rows.columns:
        columns = {str(rows.find(*_VALUE)): rows.convert("pollutant", _pollutant, object)}
    else:
        columns = {
            key: np.full(len(rows), name, object)
            for key in reversed(rows.columns)
            if (name := _pollutant_of(key))
        }
    for key, pollutants in columns.items():
        values = rows.numbers(key, 0, _MOST_G_PER_KG, required="pollutant" in rows.columns)
        rows.refuse(
            pd.DataFrame([sets, vegetation, pollutants]).T.duplicated().to_numpy(),
            vegetation_key,
            "stands twice",
        )
        for row in np.flatnonzero(~np.isnan(values)):
            yield sets[row], vegetation[row], pollutants[row], values[row], sources[row]


def _pollutant(name: str) -> str:
    if not (known := _POLLUTANTS.get(text.key(name))) and not re.fullmatch(
        r"[A-Za-z][A-Za-z0-9_.]{0,19}", name
    ):
        raise ValueError(
            "is not a pollutant's name, such as BC or N2O"
        )  # it becomes a variable's name in exports
    return known or name


def _vegetation(name: str) -> str:
    tables = {"igbp": ("name", "cover"), "vegetation": ("vegetation",), "factors": ("vegetation",)}
    known = {
        row[column]
        for table, columns in tables.items()
        for row in facts.table(table)
        for column in columns
    }
    found = ({text.key(each): each for each in known} | _ALIASES).get(text.key(name))
    if found is None:
        raise ValueError(
            "is not known: "
            + unknown("vegetation", name, known)
            + " Use a cover, an IGBP class or any"
        )
    return found


READER = Reader("factor tables", version=1, table=TableReader("factors", is_header, read))
