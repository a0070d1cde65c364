"""Which known product a raster is, by the rows of `grids` in the table of products."""

import re
from functools import cache, lru_cache
from pathlib import PurePath

import msgspec

from fireledger.loader import products
from fireledger.loader.formats.raster import Stack
from fireledger.support.text import words

# What a label may have beside its layer: a date, or the band's number.
_NUMBERING = re.compile(r"\b(a|b|x|doy|band|layer)? ?\d[\dt]*\b")
_RELEASE = re.compile(r"(?<![a-z])(v|(version|release)[-_ ]?)20\d\d\d*", re.I)


class Grid(products.Product, frozen=True, kw_only=True):
    """One row. The head of its section says what the fields mean."""

    like: str = ""
    layer: str = ""
    passed_over: str = ""
    beside: dict[str, str] = msgspec.field(default_factory=dict)
    legend: str = ""
    date: str = ""
    daily: str = ""
    fraction_file: tuple[str, ...] = ()
    fraction_scale: float = 1
    flags: bool = False

    def uses(self, name: str) -> bool:
        """Whether a name contains this layer's name, other than as part of another layer's name."""
        rest = re.sub(self.passed_over or "^$", "-", words(name))
        return bool(found(self.layer, rest))

    def label_rest(self, label: str) -> str:
        """The words of a label, less those of its layer."""
        return re.sub(self.layer, "", words(label))


def found(pattern: str, *names: str) -> str | None:
    """Return the matching words from the first name that has any; None if there is no pattern."""
    matches = (re.search(pattern, words(name)) for name in names if pattern)
    return next((match[0] for match in matches if match), None)


@cache
def _rows() -> list[Grid]:
    by_title = {row.title: row for row in products.rows("grids", Grid)}
    blank = Grid(title="", source="")

    def filled(row: Grid) -> Grid:
        if not row.like:
            return row
        fields = msgspec.structs.asdict(row).items()
        own = {name: value for name, value in fields if value != getattr(blank, name)}
        return msgspec.structs.replace(filled(by_title[row.like]), **own)

    return list(map(filled, by_title.values()))


def named_in(*names: str) -> list[Grid]:
    """Return the products whose name appears in any of these names."""
    return [row for row in _rows() if found(row.name, *names)]


def layers_in(name: str) -> list[Grid]:
    """Return the generic rows, such as burn dates, whose layer appears among a name's words."""
    return [row for row in _rows() if not row.name and not row.has and row.uses(name)]


def names_of(stack: Stack, label: str = "") -> list[str]:
    """Return the texts that may name a band's product: its label, metadata and file name."""
    return [label, stack.tags.get("SHORTNAME", ""), PurePath(stack.name).stem]


def product(stack: Stack, label: str = "", kind: str | None = None) -> Grid | None:
    """Return the first usable product that the names show, whichever of its layers this is."""
    rows = named_in(*names_of(stack, label))
    return next((row for row in rows if row.layer and kind in (None, row.kind)), None)


def of_labels(labels: list[str], names: list[str]) -> list[Grid | None]:
    """Return the matching row for each of a file's band labels, given the file's names."""
    shown = _shown_by(tuple(labels))
    return [_of_label(label, shown, names) for label in labels]


@lru_cache(maxsize=1)  # each band of a long series asks
def _shown_by(labels: tuple[str, ...]) -> list[Grid]:
    layers = {_NUMBERING.sub("", words(label)) for label in labels}
    return [row for row in _rows() if not row.name and products.match([row], "", layers)]


def _of_label(label: str, shown: list[Grid], names: list[str]) -> Grid | None:
    for row in [*named_in(label, *names), *shown, *layers_in(label)]:
        is_all_of_it = not _NUMBERING.sub("", row.label_rest(label)).strip()
        if row.uses(label) and (is_all_of_it or found(row.name, label)):
            return row
    return None


def signature(stack: Stack, label: str) -> Grid | None:
    """Return the row of which a band is certainly the layer. Its label outranks the file's name."""
    names = names_of(stack)
    if row := _of_label(label, _shown_by(tuple(stack.band_names)), names):
        return row
    if len(stack.band_names) > 1 and _NUMBERING.sub("", words(label)).strip():
        return None  # a band's own label overrides the file's name
    if any(found(row.passed_over, label) for row in _rows() if row.kind and not row.name):
        return None
    rows = (row for row in named_in(*names) if not found(row.passed_over, label))
    return next((row for row in rows if any(map(row.uses, names))), None)


def dated_name(stack: Stack, label: str = "") -> str:
    """Return the file's name without any date of the product's release, which is not the data's."""
    names = names_of(stack, label)
    for row in named_in(*names):
        for name in names:
            if row.date and (match := re.search(row.date, words(name))):
                return match[1]
    rest = _RELEASE.sub("", stack.name)
    return rest if re.search(r"(?<!\d)(19|20)\d\d", rest) else stack.name
