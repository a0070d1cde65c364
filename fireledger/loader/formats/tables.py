"""The one reader of tables, however they were saved: any separator, encoding, title rows, or a workbook."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, islice
from pathlib import Path

import numpy as np

from fireledger.errors import InputError
from fireledger.loader.contents import InputFile
from fireledger.loader.formats.columns import Rows
from fireledger.loader.formats.unpacking import is_workbook
from fireledger.support import text

CHUNK_ROWS = 250_000
_HEADER_SEARCH_ROWS = 100
_LONGEST_LINE = 2**20
_SEPARATORS = (",", ";", "\t", "|", None)  # None: any white space
_SPREADSHEET_ERROR = re.compile(r"#([\w/]+[!?]|N/A|##)")
IsHeader = Callable[[list[str]], object]


@dataclass(frozen=True)
class Table:
    """A table whose header has been found. `columns` are keys, as `text.key` makes them."""

    source: InputFile
    columns: list[str]
    header_line: int  # 0 if the file has no header
    records: Callable[[], Iterator[Sequence[str]]]
    place: str = "line"
    names: list[str] = field(default_factory=list)  # as the file spells them

    def chunks(self) -> Iterator[Rows]:
        """The rows under the header, a bounded number at a time, without blank lines, comments and repeated headers."""
        records, line = islice(self.records(), self.header_line, None), self.header_line + 1
        while True:
            try:
                batch = list(islice(records, CHUNK_ROWS))
            except csv.Error as error:
                raise InputError(
                    f"after line {line}: a quotation mark is never closed ({error})"
                ) from error
            if not batch:
                return
            yield self._rows(batch, line)
            line += len(batch)

    def whole(self) -> Rows:
        """All the rows of a small table."""
        return self._rows(
            list(islice(self.records(), self.header_line, None)), self.header_line + 1
        )

    def _rows(self, batch: list[Sequence[str]], first_line: int) -> Rows:
        width = len(self.columns)
        for odd in np.flatnonzero(np.fromiter(map(len, batch), int, len(batch)) != width):
            batch[odd] = self._fitted(batch[odd], first_line + int(odd))
        cells = np.array(list(chain.from_iterable(batch)), object).reshape(-1, width)
        first = cells[:, 0].astype("U16")
        suspects = np.strings.strip(first).astype("U1")
        keep = np.ones(len(cells), bool)
        for row in np.flatnonzero(~np.strings.isdigit(suspects) & (suspects != "-")):
            keep[row] = not _is_blank(cells[row]) and _keys(cells[row]) != _keys(self.columns)
        columns = {
            name: cells[keep, index] for index, name in reversed(list(enumerate(self.columns)))
        }
        return Rows(columns, first_line + np.flatnonzero(keep), self.source.options, self.place)

    def _fitted(self, record: Sequence[str], line: int) -> Sequence[str]:
        width = len(self.columns)
        if _is_blank(record):
            return [""] * width
        if len(record) > width and _is_blank(record[width:]):
            return record[:width]
        if len(record) < width and not any(self.columns[len(record) :]):
            return [*record, *[""] * (width - len(record))]
        cause = (
            "The file may be cut short."
            if len(record) < width
            else "A value may hold an unquoted separator."
        )
        raise InputError(
            f"{self.place} {line} has {len(record)} fields where the header has {width}. {cause}"
        )


def _is_blank(record: Iterable[str]) -> bool:
    """Empty, or a comment. A spreadsheet's #DIV/0! or #N/A is a value."""
    joined = "".join(record).strip(" \t\x1a\0\ufeff\xa0")
    return not joined or (joined.startswith("#") and not _SPREADSHEET_ERROR.match(joined))


def _keys(record: Iterable[str]) -> list[str]:
    return [text.key(name) for name in record]


def find_table(source: InputFile, is_header: IsHeader) -> Table | None:
    """The first table in a file whose column keys satisfy `is_header`."""
    for table in _candidates(source):
        if is_header(table.columns):
            _refuse_repeats(table.columns, is_header, f"{table.place} {table.header_line}")
            return table
    return None


def find_headerless(source: InputFile, is_row: IsHeader, columns: list[str]) -> Table | None:
    """A table of known columns, from the first row whose values, as keys, satisfy `is_row`."""
    table = next((table for table in _candidates(source) if is_row(table.columns)), None)
    return table and replace(table, columns=columns, header_line=table.header_line - 1)


def after_line(source: InputFile, line: int, columns: list[str], separator: str | None) -> Table:
    """The rows under a header of known length."""
    return Table(source, columns, line, partial(_records, source, separator))


def _candidates(source: InputFile) -> Iterator[Table]:
    """Each early row, under each separator or on each sheet, taken as the header."""
    for place, records in (
        _sheets(source.path) if is_workbook(source.path) else _text_layouts(source)
    ):
        with suppress(csv.Error):  # not this separator
            for line, record in enumerate(islice(records(), _HEADER_SEARCH_ROWS), 1):
                yield Table(source, _keys(record), line, records, place, list(record))


def _refuse_repeats(columns: list[str], is_header: IsHeader, where: str) -> None:
    for name in {name for name in columns if name and columns.count(name) > 1}:
        if not is_header([other for other in columns if other != name]):
            raise InputError(f"{where}: two columns are called {name}")


def first_line(source: InputFile) -> str:
    """The first line of text that is not blank."""
    return next(
        (line.strip() for line in islice(lines(source), _HEADER_SEARCH_ROWS) if line.strip()), ""
    )


def lines(source: InputFile) -> Iterator[str]:
    # Undecodable bytes matter only in columns that are used; `Rows.text` refuses them there.
    with source.path.open(
        encoding=text.encoding_of(source.path, source.options.encoding), errors="replace"
    ) as file:
        yield from iter(partial(file.readline, _LONGEST_LINE), "")


def _text_layouts(source: InputFile) -> Iterator[tuple[str, Callable[[], Iterator[Sequence[str]]]]]:
    return (("line", partial(_records, source, separator)) for separator in _SEPARATORS)


def _records(source: InputFile, separator: str | None) -> Iterator[Sequence[str]]:
    if separator is None:
        return map(str.split, lines(source))
    return csv.reader(lines(source), delimiter=separator, skipinitialspace=True)


def _sheets(path: Path) -> Iterator[tuple[str, Callable[[], Iterator[Sequence[str]]]]]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with path.open("rb") as file:
            workbook = CalamineWorkbook.from_filelike(file)
        for name in workbook.sheet_names:
            cells = np.array(
                workbook.get_sheet_by_name(name).to_python(skip_empty_area=False), object
            )
            yield f"sheet {name!r}, row", np.frompyfunc(str, 1, 1)(cells).tolist().__iter__
    except CalamineError as error:
        raise InputError(f"the workbook cannot be read ({error})") from error
