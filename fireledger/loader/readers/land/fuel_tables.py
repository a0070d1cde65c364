"""Tables of forest fuel loads by province, ecological zone and vegetation."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from fireledger.errors import InputError
from fireledger.loader.contents import Contents, FuelLoads
from fireledger.loader.formats.columns import Rows
from fireledger.loader.formats.tables import Table
from fireledger.loader.readers.land import legends
from fireledger.loader.readers.reader import Reader, TableReader
from fireledger.reference import plants
from fireledger.reference.facts import parameter
from fireledger.support import text

_COMPONENTS = ("shrub", "lower_layers", "litter", "duff")
_COARSE = [
    f"{state}_{size}" for state in ("sound", "rotten") for size in ("3_9in", "9_20in", "over_20in")
]
_WOOD = ["wood_1h", "wood_10h", "wood_100h", *_COARSE]
_CWD = ("cwd", "coarsewoodydebris")
_KG_M2 = {"t/ha": 0.1, "Mg/ha": 0.1, "kg/m2": 1.0, "g/m2": 1e-3, "kg/ha": 1e-4}
_HEAVIEST_KG_M2 = 200


def parse_unit(unit: str, carbon_fraction: float | None) -> tuple[float, bool]:
    """kg/m² of dry matter for one unit such as "0.01 t C/ha", and whether that unit counts carbon."""
    match = re.fullmatch(
        r"(\d*\.?\d*)([a-z]+?)(c|dm)?/(ha|m2)", re.sub(r"[\s^]", "", unit.replace("²", "2")).lower()
    )
    known = {name.lower(): value for name, value in _KG_M2.items()}
    if not match or f"{match[2]}/{match[4]}" not in known:
        raise ValueError(
            f"is not one of {', '.join(_KG_M2)}, or the same for carbon, such as t C/ha"
        )
    kg_m2 = float(match[1] or 1) * known[f"{match[2]}/{match[4]}"]
    return (
        (kg_m2 / (carbon_fraction or parameter("carbon_fraction")), True)
        if match[3] == "c"
        else (kg_m2, False)
    )


def carbon_words(given: float | None) -> str:
    return (
        f"carbon fraction {given}"
        if given
        else f"carbon fraction {parameter('carbon_fraction')} [recalled, IPCC 2006]"
    )


def is_header(columns: list[str]) -> bool:
    return {"litter", "duff"} <= set(columns)


def read(table: Table) -> Contents:
    options = table.source.options
    return Contents(
        "fuel-loads", "table", _loads(table), f"{options.units} {options.carbon_fraction}"
    )


def _loads(table: Table) -> Iterator[FuelLoads]:
    if not len(rows := table.whole()):
        raise InputError("it has no rows. The template ships empty: fill it from your own survey")
    places = {key: rows.text(key) for key in ("province", "zone")}
    vegetation_key = rows.find("vegetation", "species", "foresttype")
    kinds = (
        rows.convert(vegetation_key, _vegetation, object)
        if vegetation_key
        else [(None, None)] * len(rows)
    )
    keys = pd.DataFrame(
        {key: list(map(text.key, names)) for key, names in places.items()} | {"kind": list(kinds)}
    )
    rows.refuse(
        keys.duplicated().to_numpy(),
        str(rows.find(*places, "litter")),
        "repeats an earlier row's place and vegetation",
    )
    loads = pd.DataFrame(_components(rows)).mul(_kg_m2(rows), axis=0)
    rows.refuse(
        loads.sum(axis=1).to_numpy() > _HEAVIEST_KG_M2,
        "duff",
        "and the rest are too heavy. Check the unit",
    )
    for layer in ("litter", "duff"):
        loads[f"{layer}_depth_cm"] = rows.numbers(f"{layer}depthcm", 0, 999)
    details = [row.dropna().to_dict() for _, row in loads.iterrows()]
    columns = (
        rows.lines.tolist(),
        *places.values(),
        *zip(*kinds, strict=True),
        rows.text("source"),
        details,
    )
    yield FuelLoads(list(zip(*columns, strict=True)))


def _vegetation(name: str) -> tuple[str | None, str | None]:
    """(plant, forest type)."""
    for spelling in (name, f"{name} forest"):
        try:
            found = legends.cover_class(spelling)
        except ValueError:
            continue
        if found and found["cover"] != "forest":
            raise ValueError("is not forest. Other cover takes its fuel from a biomass map")
        return None, found["type"] if found else None
    plant = plants.normalise(name)
    return plant, plants.forest_type(plant)


def _components(rows: Rows) -> dict[str, np.ndarray]:
    missing = [name for name in _COMPONENTS if not rows.find(text.key(name))]
    if missing or not rows.find(*_CWD, *map(text.key, _WOOD)):
        raise InputError(
            f"it lacks the column {(missing or ['cwd'])[0]}. Give 0 for a component that is absent"
        )
    wood = np.array([rows.numbers(text.key(name), 0) for name in _WOOD])
    cwd, by_class = rows.numbers(rows.find(*_CWD), 0), ~np.isnan(wood).all(axis=0)
    rows.refuse(
        np.isnan(cwd) != by_class,
        str(rows.find(*_CWD, "litter")),
        "or the wood classes must be given, but not both",
    )
    # With no sizes given, the debris is spread evenly over the six coarse classes. Only CONSUME tells them apart.
    wood = np.where(
        by_class, np.nan_to_num(wood), np.isin(_WOOD, _COARSE)[:, None] * cwd / len(_COARSE)
    )
    return dict(zip(_WOOD, wood, strict=True)) | {
        name: rows.numbers(text.key(name), 0, required=True) for name in _COMPONENTS
    }


def _kg_m2(rows: Rows) -> np.ndarray | float:
    def factor(unit: str) -> float:
        return parse_unit(unit or rows.options.units or "", rows.options.carbon_fraction)[0]

    if key := rows.find("unit", "units"):
        return rows.convert(key, factor, float)
    try:
        return factor("")
    except ValueError:
        raise InputError(
            "give the loads' unit, such as t/ha, in a column called unit or with --units"
        ) from None


READER = Reader("fuel tables", version=1, table=TableReader("fuel-loads", is_header, read))
