"""Which column of a table or layer holds each term, such as `latitude` or `date`.

`--column` decides first, then the product's row, then the names that such a column usually has.
"""

import re
import shlex
from collections.abc import Collection, Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from fireledger.errors import InputError
from fireledger.loader import guesses, products
from fireledger.loader.contents import InputFile
from fireledger.loader.formats.columns import Rows
from fireledger.loader.products import Layout
from fireledger.settings.options import TERMS, LoadOptions
from fireledger.support import text

_MOST_COLUMNS_LISTED = 40
_WRITTEN_AS_DATE = re.compile(r"\s*\d+([-/.])\d+\1\d+")


def found(
    kind: str, product: Layout | None, options: LoadOptions, present: Collection[str]
) -> dict[str, list[str]]:
    """For each term that a file of some kind has, the keys of its columns, the best first."""
    given = options.columns(kind)
    stated = product.terms if product else {}
    usual = guesses.USUAL_NAMES[kind]
    terms = {}
    for term in dict.fromkeys([*TERMS[kind], *stated]):
        keys = products.spellings(stated[term]) if term in stated else []
        keys = [*keys, *usual.get(term, [text.key(term)])]
        if term in given:
            keys = [text.key(given[term])]
        terms[term] = [key for key in dict.fromkeys(keys) if key in present]
    return {term: keys for term, keys in terms.items() if keys}


def named(rows: Rows, kind: str, product: Layout | None = None) -> Rows:
    """The rows with their `terms`. A column that an option names must be there."""
    terms = found(kind, product, rows.options, rows.columns)
    for term, name in rows.options.columns(kind).items():
        if term not in terms and term != "geometry":  # which has become the shapes
            raise InputError(f"it has no column {name!r}. It has: {listed(rows.columns)}")
    return replace(rows, terms=terms)


def with_our_values(
    rows: Rows, product: Layout | None, notes: list[str]
) -> tuple[Rows, np.ndarray]:
    """Translate a product's values into ours, and return a mask of the rows with known values.

    A note is added about the other rows.
    """
    is_listed = np.ones(len(rows), bool)
    for name, meanings in (product.values if product else {}).items():
        if key := rows.find(text.key(name)):
            ours = rows.convert(key, partial(_meaning, meanings), object)
            others = ", ".join(dict.fromkeys(rows.columns[key][~ours.astype(bool)]))[:200]
            is_listed &= ours.astype(bool)
            if not is_listed.any():
                raise InputError(f"its column {name} has {others}, and not {' or '.join(meanings)}")
            if others:
                notes.append(f"Left out, by the column {name}: {others}.")
            rows = replace(rows, columns=rows.columns | {key: ours})
    return rows, is_listed


def _meaning(meanings: dict[str, str], value: str) -> str | None:
    key = text.key(re.sub(r"[.,]0+$", "", value))  # 2.0 is 2
    found = (ours for theirs, ours in meanings.items() if text.key(theirs) == key)
    return next(found, None)


def listed(names: Iterable[str]) -> str:
    """A file's columns, for a message."""
    return text.some_of([name[:40] for name in names if name], _MOST_COLUMNS_LISTED)


def refusal(file: InputFile, kind: str, missing: list[str], example: dict[str, str]) -> InputError:
    """Return the error that lists a file's columns and gives the command that would read it.

    `example` is one of its rows.
    """
    dated = [name for name, value in example.items() if _WRITTEN_AS_DATE.match(value)]
    suggested = {"date": dated[0]} if len(dated) == 1 else {}
    given = {term: name for term, name in file.options.columns(kind).items() if term not in missing}
    chosen = given | {term: suggested.get(term, "NAME") for term in missing}
    flags = ["--as", kind]
    for term, name in chosen.items():
        flags += ["--column", f"{term}={name}"]
    return InputError(
        f"it has no column for {' or '.join(missing)}. It has: {listed(example)}. "
        f"To read it as {kind}, run: {load_command(file, *flags)}"
    )


def load_command(file: InputFile, *flags: str) -> str:
    """The command that loads a file, or the archive that it came in, with some options."""
    return shlex.join(["fireledger", "load", file.archive or file.origin, *flags])
