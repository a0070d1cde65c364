"""Named polygons: a user's own regions, or borders that replace the built-in ones."""

from fireledger.errors import InputError
from fireledger.loader.contents import Contents, InputFile, Regions
from fireledger.loader.formats import vectors
from fireledger.loader.readers.reader import Reader
from fireledger.support import text

LEVELS = {"regions": "custom", "countries": "country", "provinces": "province", "zones": "zone"}
_NAME_COLUMNS = (
    "name",
    "zone",
    "nameen",
    "name2",
    "name1",
    "admin",
    "shapename",
    "region",
    "province",
    "country",
    "title",
)


def read(features: vectors.Features, source: InputFile) -> Contents:
    kind = source.options.kind if source.options.kind in LEVELS else "regions"
    regions = Regions(LEVELS[kind], names(features, source), vectors.polygons(features))
    return Contents(
        kind,
        "polygons",
        [regions],
        f"{source.options.layer} {source.options.name_column}",
        part=source.options.layer or "",
    )


def names(features: vectors.Features, source: InputFile) -> list[str]:
    """From the chosen column, a column that is plainly the name, or else the file's name and a number."""
    rows, chosen = features.rows, source.options.name_column
    key = (
        rows.find(text.key(chosen))
        if chosen
        else rows.find(*_NAME_COLUMNS, *(k for k in rows.columns if "name" in k))
    )
    if chosen and key is None:
        raise InputError(f"it has no column {chosen!r}. It has: {', '.join(rows.columns)}")
    numbered = (
        [f"{source.path.stem} {n}" for n in rows.lines]
        if len(rows) > 1
        else [source.path.stem] * len(rows)
    )
    return [name or fallback for name, fallback in zip(rows.text(key), numbered, strict=True)]


def _from_vector(features: vectors.Features, source: InputFile) -> Contents | None:
    if source.options.kind in LEVELS or not features.are_points():
        return read(features, source)
    return None


READER = Reader("polygons", version=1, vector=_from_vector)
