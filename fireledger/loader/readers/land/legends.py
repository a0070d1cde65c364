"""The table that says what the codes of a national land-cover or species raster mean."""

from pathlib import Path
from typing import Any

import pandas as pd

from fireledger.errors import InputError, about
from fireledger.loader.contents import InputFile
from fireledger.loader.formats import tables
from fireledger.reference import facts, plants
from fireledger.settings.options import LoadOptions
from fireledger.support import text

_CODE = ("code", "value", "id", "class")
_SPECIES = ("species", "dominantspecies", "treespecies")
Entry = dict[str, Any]


def read(options: LoadOptions, kind: str) -> dict[float, Entry]:
    """Each code's name, cover, forest type and plant, in the order of the codes."""
    needed = _SPECIES if kind == "species" else ("cover", "igbp", *_SPECIES)
    columns = (
        f"the columns code and {'species' if kind == 'species' else 'cover (or igbp, or species)'}"
    )
    if not options.legend:
        raise InputError(f"give its --legend, a table with {columns}")
    path = Path(options.legend)
    with about(f"its legend {path}"):
        table = tables.find_table(
            InputFile(path, str(path), options),
            lambda keys: {*keys} & {*_CODE} and {*keys} & {*needed},
        )
        if table is None or not len(rows := table.whole()):
            raise InputError(f"it needs rows under a header with {columns}")
        codes = rows.numbers(rows.find(*_CODE), required=True)
        rows.refuse(
            pd.Series(codes).duplicated().to_numpy(), str(rows.find(*_CODE)), "stands twice"
        )
        cover_key = rows.find("igbp", "cover")
        classes = rows.convert(cover_key, cover_class, object) if cover_key else [None] * len(rows)
        entries = list(map(_entry, rows.text("name"), classes, rows.text(rows.find(*_SPECIES))))
        rows.refuse(
            pd.isna([entry["cover"] for entry in entries]), str(rows.find(*needed)), "is missing"
        )
    return dict(sorted(zip(codes.tolist(), entries, strict=True)))


def cover_class(name: str) -> Entry | None:
    """From an IGBP class, by number or name, or one of our covers."""
    wanted, classes = text.key(name.removesuffix(".0")).removesuffix("s"), facts.table("igbp")
    for row in classes:
        if wanted in (row["code"], text.key(row["name"])):
            return {"cover": row["cover"], "type": row["name"]}
    covers = list(dict.fromkeys(row["cover"] for row in classes))
    if name and wanted not in covers:
        raise ValueError(f"is neither an IGBP class nor one of {', '.join(covers)}")
    return {"cover": wanted, "type": None} if name else None


def _entry(name: str, stated: Entry | None, species: str) -> Entry:
    plant = plants.normalise(species) or None
    implied = cover_class(plants.forest_type(plant) or "forest") if plant else None
    entry = stated or implied or {"cover": None, "type": None}
    if implied and entry["type"] is None and entry["cover"] == implied["cover"]:
        entry = implied
    return entry | {"name": name or entry["type"] or plant or entry["cover"], "plant": plant}
