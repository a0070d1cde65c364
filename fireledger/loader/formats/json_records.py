"""Tables in JSON: a list of objects, bare or inside one object, or an object on each line."""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from fireledger.errors import InputError
from fireledger.loader.contents import InputFile
from fireledger.loader.formats.columns import Rows, of_records
from fireledger.loader.formats.tables import CHUNK_ROWS
from fireledger.loader.formats.unpacking import head
from fireledger.support import text

_OPENING = re.compile(r'[\s\ufeff]*(\[\s*(\{|\]\s*$)|\{\s*")')
# Numbers stay as they are spelled, like the values of any other table.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
_MORE_PAGES = re.compile(rb'"exceededTransferLimit"\s*:\s*true')
_END_BYTES = 2**16  # the flag may follow a long list of fields
_SPACE = re.compile(r"\s*")


def is_json(file: InputFile) -> bool:
    """Whether a file starts like a JSON object, or like a list of them."""
    return bool(_OPENING.match(head(file.path).decode(text.encoding_of(file.path), "replace")))


def is_one_page(file: InputFile) -> bool:
    """Whether an ArcGIS service says, at the file's start or end, that it left features out."""
    with file.path.open("rb") as stream:
        start = stream.read(_END_BYTES)
        stream.seek(max(file.path.stat().st_size - _END_BYTES, 0))
        return bool(_MORE_PAGES.search(start + stream.read()))


def chunks(file: InputFile) -> Iterator[Rows]:
    """The objects as rows, a bounded number at a time."""
    records = _records(values_in(text.read(file.path, file.options.encoding)))
    for first in range(0, len(records), CHUNK_ROWS):
        yield of_records(records[first : first + CHUNK_ROWS], file.options, "record", first + 1)


def values_in(content: str, decoder: json.JSONDecoder = _DECODER) -> list[Any]:
    """The JSON values that follow one another in a text: most often only one."""
    values = []
    position = len(content) - len(content.lstrip())
    while position < len(content):
        try:
            value, position = decoder.raw_decode(content, position)
        except json.JSONDecodeError as error:
            raise InputError(
                f"line {error.lineno}: the JSON is cut short or damaged ({error.msg})"
            ) from error
        values.append(value)
        if space := _SPACE.match(content, position):
            position = space.end()
    return values


def features_in(content: str) -> list[tuple[Any, int]]:
    """The type of each feature that GeoJSON lists, and the number of positions in its geometry."""
    values = values_in(content, json.JSONDecoder(object_hook=_outline, strict=False))
    if len(values) == 1:
        values = values[0].features or values
    return [(each.kind, each.positions) if type(each) is _Outline else (None, 0) for each in values]


class _Outline(NamedTuple):
    """All that is kept of a JSON object, so that a large file takes little memory."""

    kind: Any
    positions: int
    features: list[Any]


def _outline(members: dict[str, Any]) -> _Outline:
    shape = members.get("geometry") or members.get("coordinates") or members.get("geometries")
    features = members.get("features")
    listed = features if isinstance(features, list) else []
    return _Outline(members.get("type"), _positions(shape), listed)


def _positions(nested: Any) -> int:
    if isinstance(nested, _Outline):
        return nested.positions
    if not isinstance(nested, list) or not nested:
        return 0
    return 1 if isinstance(nested[0], int | float | str) else sum(map(_positions, nested))


def _records(values: list[Any]) -> list[dict[str, Any]]:
    if len(values) == 1 and isinstance(values[0], dict):
        lists = [each for each in values[0].values() if isinstance(each, list)]
        lists = [each for each in lists if each] or lists  # such as an empty list of errors
        values = lists if len(lists) == 1 else values
    if len(values) == 1 and isinstance(values[0], list):
        values = values[0]
    if set(map(type, values)) - {dict}:
        raise InputError("it is JSON, but not a list of records")
    return values
