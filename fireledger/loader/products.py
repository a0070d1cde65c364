"""The known products, from `data/products.toml`, and which of them a file is."""

import re
import tomllib
from collections.abc import Iterable
from functools import cache
from typing import Any, TypeVar

import msgspec

from fireledger.errors import InputError, OtherLayerError
from fireledger.loader.contents import InputFile
from fireledger.reference.facts import DATA
from fireledger.support import text

_SHAPEFILE_LETTERS = 10  # a shapefile cuts the name of a column there


class Product(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """One row. The head of the table says what the fields mean; a section may add its own."""

    title: str
    source: str
    kind: str = ""
    has: tuple[str, ...] = ()
    name: str = ""
    only_named: str = ""
    terms: dict[str, str] = {}
    sensor: str = ""
    refuse: str = ""
    skip: str = ""

    def raise_if_not_read(self) -> None:
        """Raise an InputError if the row is there to say why this product is not loaded."""
        if self.refuse:
            raise InputError(f"it holds {self.title}: {self.refuse}")
        if self.skip:
            raise OtherLayerError(f"it is {self.title}, {self.skip}")


class Layout(Product, frozen=True, kw_only=True):
    """A row for a table, for polygons, or for a file of any format."""

    starts: str = ""
    values: dict[str, dict[str, str]] = {}
    mixed_sensors: bool = False


Row = TypeVar("Row", bound=Product)


@cache
def _sections() -> dict[str, Any]:
    return tomllib.loads((DATA / "products.toml").read_text("utf-8"))


@cache
def _rows(section: str, row_type: type[Product]) -> list[Any]:
    return [msgspec.convert(row, row_type) for row in _sections()[section].values()]


def rows(section: str, row_type: type[Row], kind: str | None = None) -> list[Row]:
    """A section's rows in their order: all of them, or those of one kind of `--as`."""
    return [row for row in _rows(section, row_type) if kind in (None, row.kind)]


def match(candidates: list[Row], file_name: str, present: Iterable[str]) -> Row | None:
    """The first product that has these columns or variables, or else the first with this name."""
    keys = set(map(text.key, present))
    possible = [row for row in candidates if re.search(row.only_named, file_name, re.I)]
    by_content = (row for row in possible if row.has and all(_has(n, keys) for n in row.has))
    by_name = (row for row in candidates if row.name and re.search(row.name, file_name, re.I))
    return next(by_content, None) or next(by_name, None)


def _has(names: str, keys: set[str]) -> bool:
    endings = tuple(text.key(name) for name in names.split("|") if name.startswith("*"))
    return not keys.isdisjoint(spellings(names)) or any(key.endswith(endings) for key in keys)


def of_table(file: InputFile, columns: Iterable[str]) -> Layout | None:
    """The product of a table or a layer of points, among those of the kind that --as gives."""
    return match(rows("tables", Layout, file.options.kind), file.name, columns)


def pass_over_side_file(file: InputFile, start: bytes) -> None:
    """Raise OtherLayerError for a side file that comes with a download and is not needed."""
    opening = start.decode("utf-8-sig", "replace")
    for row in rows("files", Layout):
        if match([row], file.name, ()) or (row.starts and re.match(row.starts, opening)):
            row.raise_if_not_read()


@cache
def spellings(names: str) -> list[str]:
    """The keys of alternatives such as "FIREDATE|initialdate", also as a shapefile cuts them."""
    cuts = (None, _SHAPEFILE_LETTERS)
    return list(dict.fromkeys(text.key(name[:cut]) for name in names.split("|") for cut in cuts))
