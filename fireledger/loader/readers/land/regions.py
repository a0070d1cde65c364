"""Named polygons: a user's own regions, or borders that replace the built-in ones."""

import re
from pathlib import Path

from fireledger.loader import guesses, products, terms
from fireledger.loader.contents import Contents, InputFile, Regions
from fireledger.loader.formats import vectors
from fireledger.loader.formats.columns import Rows
from fireledger.loader.products import Layout
from fireledger.loader.readers.reader import Reader

# For each kind of --as, the level at which its polygons are stored.
_LEVELS = {"regions": "custom", "countries": "country", "provinces": "province", "zones": "zone"}
_DATE = re.compile(r"\d{4}([-/.])\d\d\1\d\d|\d\d([-/.])\d\d\2\d\d(\d\d)?$")


def read_vector(features: vectors.Features, file: InputFile) -> Contents | None:
    """Named polygons, which are the user's own regions unless --as makes them borders or zones.

    None for a layer of points, unless --as claims that it holds polygons.
    """
    options = file.options
    if options.kind in _LEVELS:
        kind = options.kind
    elif features.are_points():
        return None
    else:
        kind = "regions"
    name_key = _name_column(features.rows, kind, file)
    names = _names(features.rows, name_key, file)
    how_named = f"by the column {name_key}" if name_key else "after the file"
    doubts = [] if options.kind else _note_on_dates(features.rows)
    return Contents(
        kind=kind,
        product="polygons",
        parts=[Regions(_LEVELS[kind], names, vectors.polygons(features))],
        meaning=f"{options.layer} {options.name_column}",
        part=options.layer or "",
        notes=[f"Named {how_named}; --column name=NAME chooses another.", *doubts],
        is_guessed=bool(doubts),
    )


def _note_on_dates(rows: Rows) -> list[str]:
    """Polygons with a date that nothing ties to a fire may yet be perimeters."""
    dated_by = [
        key
        for key, values in rows.columns.items()
        if re.search("date|year", key) or any(map(_DATE.match, values[:1]))
    ]
    if not dated_by:
        return []
    return [
        f"Taken for regions, though it has the column {dated_by[0]}. "
        "For fire perimeters, give --date-column or --date."
    ]


def _name_column(rows: Rows, kind: str, file: InputFile) -> str | None:
    """Return the column of names: that of --column, or the product's, or the most likely one."""
    product = products.match(products.rows("polygons", Layout, "regions"), file.name, rows.columns)
    rows = terms.named(rows, "regions", product)
    if "name" in file.options.columns("regions"):
        return rows.key("name")
    if product and kind == "countries" and rows.key("country"):
        return rows.key("country")
    candidates = [*rows.terms.get("name", ()), *guesses.name_columns(rows)]
    if product and rows.find("name"):  # the user has added it
        candidates.insert(0, "name")
    # A column with the same value for all provinces names their country.
    telling = [key for key in candidates if len(set(rows.columns[key])) > 1]
    is_one_region = kind == "regions" or rows.find("name")
    return rows.find(*candidates) if is_one_region else rows.find(*telling, *candidates)


def _names(rows: Rows, key: str | None, file: InputFile) -> list[str]:
    """A polygon without a name takes the file's, with its number if there are several."""
    stated = rows.text(key)
    stem = Path(file.name).stem
    if len(rows) == 1:
        return [stated[0] or stem]
    return [name or f"{stem} {number}" for name, number in zip(stated, rows.lines, strict=True)]


READER = Reader("polygons", version=3, vector=read_vector)
