"""The table that says what the codes of a national land-cover or species raster mean."""

from pathlib import Path
from typing import Any

import pandas as pd

from fireledger.errors import InputError, about
from fireledger.loader.contents import InputFile
from fireledger.loader.formats import tables
from fireledger.loader.formats.columns import Rows
from fireledger.reference import facts, plants
from fireledger.settings.options import LoadOptions
from fireledger.support import text

_CODE_COLUMNS = ("code", "value", "id", "class")
_SPECIES_COLUMNS = ("species", "dominantspecies", "treespecies")

# What a code means: its cover, type (the name of an IGBP class, or None), name and plant.
Entry = dict[str, Any]


def read(options: LoadOptions, kind: str) -> dict[float, Entry]:
    """The entry of each code in --legend, sorted by code. `kind` is land-cover or species."""
    if kind == "species":
        class_columns: tuple[str, ...] = _SPECIES_COLUMNS
        needed = "the columns code and species"
    else:
        class_columns = ("cover", "igbp", *_SPECIES_COLUMNS)
        needed = "the columns code and cover (or igbp, or species)"
    if not options.legend:
        raise InputError(f"give its --legend, a table with {needed}")

    def is_header(columns: list[str]) -> bool:
        has_code = any(name in columns for name in _CODE_COLUMNS)
        has_class = any(name in columns for name in class_columns)
        return has_code and has_class

    path = Path(options.legend)
    with about(f"its legend {path}"):
        table = tables.find_table(InputFile(path, str(path), options), is_header)
        rows = None if table is None else table.whole()
        if rows is None or not len(rows):
            raise InputError(f"it needs rows under a header with {needed}")
        codes = _codes(rows)
        entries = _entries(rows)
        covers = [entry["cover"] for entry in entries]
        rows.refuse(pd.isna(covers), str(rows.find(*class_columns)), "is missing")
    return dict(sorted(zip(codes, entries, strict=True)))


def cover_class(name: str) -> Entry | None:
    """The cover and type of an IGBP class, by number or name, or of one of our covers.

    None for an empty name. Any other name raises ValueError.
    """
    wanted = text.key(name.removesuffix(".0")).removesuffix("s")
    classes = facts.table("igbp")
    for row in classes:
        if wanted in (row["code"], text.key(row["name"])):
            return {"cover": row["cover"], "type": row["name"]}
    if not name:
        return None
    covers = dict.fromkeys(row["cover"] for row in classes)
    if wanted not in covers:
        raise ValueError(f"is neither an IGBP class nor one of {', '.join(covers)}")
    return {"cover": wanted, "type": None}


def _codes(rows: Rows) -> list[float]:
    key = str(rows.find(*_CODE_COLUMNS))
    codes = rows.numbers(key, required=True)
    repeated = pd.Series(codes).duplicated().to_numpy()
    rows.refuse(repeated, key, "stands twice")
    return codes.tolist()


def _entries(rows: Rows) -> list[Entry]:
    stated_classes = [None] * len(rows)
    cover_key = rows.find("igbp", "cover")
    if cover_key:
        stated_classes = rows.convert(cover_key, cover_class, object).tolist()
    names = rows.text("name")
    species = rows.text(rows.find(*_SPECIES_COLUMNS))
    return list(map(_entry, names, stated_classes, species))


def _entry(name: str, stated_class: Entry | None, species: str) -> Entry:
    """A plant gives the class where none is stated, and the type where only its cover is."""
    plant = plants.normalise(species) or None
    implied_class = None
    if plant:
        implied_class = cover_class(plants.forest_type(plant) or "forest")
    entry = stated_class or implied_class or {"cover": None, "type": None}
    if implied_class and entry["type"] is None and entry["cover"] == implied_class["cover"]:
        entry = implied_class
    name = name or entry["type"] or plant or entry["cover"]
    return entry | {"name": name, "plant": plant}
