"""The one reader of tables, in any separator or encoding, under title rows, or in a workbook."""

import csv
import re
import statistics
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, groupby, islice, zip_longest
from pathlib import Path

import numpy as np

from fireledger.errors import InputError
from fireledger.loader.contents import InputFile
from fireledger.loader.formats.columns import Rows
from fireledger.loader.formats.unpacking import is_parquet, is_workbook
from fireledger.support import text

CHUNK_ROWS = 250_000
_ROWS_IN_CACHE = 2_000  # a batch this small stays in the processor's cache
_HEADER_SEARCH_ROWS = 100
_CHUNK_COLUMNS = 40  # a wider table comes in fewer rows at a time
_LONGEST_LINE = 2**17  # as for one field in the module csv
_SEPARATORS = (",", ";", "\t", "|", None)  # None: any white space
_SPREADSHEET_ERROR = re.compile(r"#([\w/]+[!?]|N/A|##)")
_NUMBER = re.compile(r"\s*-?\d+\.\d+\s*")

IsHeader = Callable[[list[str]], object]
ReadRecords = Callable[[], Iterator[Sequence[str]]]
"""Each call starts again at the top of the file, and gives every line as its fields."""


@dataclass(frozen=True)
class Table:
    """A table whose header has been found. `columns` are keys, as `text.key` makes them."""

    file: InputFile
    columns: list[str]
    header_line: int  # 0 if the file has no header
    records: ReadRecords
    row_label: str = "line"  # what messages call a row
    names: list[str] = field(default_factory=list)  # as the file spells them
    notes: list[str] = field(default_factory=list)  # on what is left out, as the rows are read

    def chunks(self) -> Iterator[Rows]:
        """Yield the rows in bounded chunks, without blank lines, comments and repeated headers."""
        records = self._under_header()
        line = self.header_line + 1
        size = CHUNK_ROWS * _CHUNK_COLUMNS // max(len(self.columns), _CHUNK_COLUMNS)
        while (values := self._values(islice(records, size), line)).size:
            yield self._rows(values, line)
            line += values.shape[1]
            del values  # or two chunks would be in memory at once

    def whole(self) -> Rows:
        """All the rows of a small table."""
        line = self.header_line + 1
        return self._rows(self._values(self._under_header(), line), line)

    def example(self) -> dict[str, str]:
        """Each column's value in the first row, by the file's own names."""
        values = next(self._under_header(), [])
        return dict(zip_longest(self.names, values[: len(self.names)], fillvalue=""))

    def _under_header(self) -> Iterator[Sequence[str]]:
        try:
            yield from islice(self.records(), self.header_line, None)
        except csv.Error as error:
            raise InputError(str(error)) from error

    def _values(self, records: Iterator[Sequence[str]], line: int) -> np.ndarray:
        """The texts of some records that begin at a line, in shape (columns, rows)."""
        width = len(self.columns)
        pieces = [np.empty((width, 0), object)]
        while batch := list(islice(records, _ROWS_IN_CACHE)):
            lengths = np.fromiter(map(len, batch), int, len(batch))
            for row in np.flatnonzero(lengths != width):
                batch[row] = self._fit_to_header(batch[row], line + int(row))
            fields = np.fromiter(chain.from_iterable(batch), object, len(batch) * width)
            pieces.append(fields.reshape(-1, width).T)
            line += len(batch)
        return np.concatenate(pieces, axis=1)

    def _rows(self, values: np.ndarray, first_line: int) -> Rows:
        is_data = self._is_data(values.T, first_line)
        if not is_data.all():
            values = values[:, is_data]
        # In reverse, so that the first of two columns of one name is the one that is kept.
        columns = dict(zip(reversed(self.columns), values[::-1], strict=True))
        line_numbers = first_line + np.flatnonzero(is_data)
        return Rows(columns, line_numbers, self.file.options, self.row_label)

    def _is_data(self, values: np.ndarray, first_line: int) -> np.ndarray:
        """Which rows are not blank, comments or the header again."""
        # A row that starts like a number is data, which spares most rows the slow test.
        first_field = values[:, 0].astype("U16")
        first_character = np.strings.strip(first_field).astype("U1")
        starts_as_number = np.strings.isdigit(first_character) | (first_character == "-")
        header = _keys(self.columns)
        is_data = np.ones(len(values), bool)
        for row in np.flatnonzero(~starts_as_number):
            record = values[row]
            is_data[row] = not _is_blank(record) and _keys(record) != header
            if not is_data[row] and any(map(_NUMBER.fullmatch, record)):
                self._note_comment(first_line + int(row))
        return is_data

    def _note_comment(self, line: int) -> None:
        """Note a comment with all the table's fields, as it may be a row starting with #12."""
        words = "Rows that begin with # are left out as comments"
        if not any(note.startswith(words) for note in self.notes):
            self.notes.append(f"{words}, such as {self.row_label} {line}.")

    def _fit_to_header(self, record: Sequence[str], line: int) -> Sequence[str]:
        """Trim or pad a record of the wrong length, if that neither loses nor invents a value."""
        width = len(self.columns)
        length = len(record)
        if _is_blank(record):
            return [""] * width
        if length > width:
            if _is_blank(record[width:]):
                return record[:width]
            cause = "A value may hold an unquoted separator, or line ends may be lost."
        else:
            if not any(self.columns[length:]):  # the columns that it lacks have no names
                padding = [""] * (width - length)
                return [*record, *padding]
            cause = "The file may be cut short."
        raise InputError(
            f"{self.row_label} {line} has {length} fields where the header has {width}. {cause}"
        )


def _is_blank(record: Iterable[str]) -> bool:
    """Empty, or a comment. A spreadsheet's #DIV/0! or #N/A is a value."""
    joined = "".join(record).strip(" \t\x1a\0\ufeff\xa0")
    is_comment = joined.startswith("#") and not _SPREADSHEET_ERROR.match(joined)
    return not joined or is_comment


def _keys(record: Iterable[str]) -> list[str]:
    return [text.key(name) for name in record]


def find_table(file: InputFile, is_header: IsHeader) -> Table | None:
    """The first table in a file whose column keys satisfy `is_header`."""
    found = (table for table in _candidates(file) if is_header(table.columns))
    table = next(found, None)
    if table is None:
        return None
    _refuse_lost_line_ends(table)
    _refuse_repeated_columns(table, is_header)
    if is_workbook(file.path):
        on_other_sheets = {
            each.row_label: each for each in found if each.row_label != table.row_label
        }
        table.notes.extend(
            f"The table at {row_label} {other.header_line} is not read. "
            "Save it as a file of its own."
            for row_label, other in on_other_sheets.items()
        )
    return table


def find_headerless(file: InputFile, is_row: IsHeader, columns: list[str]) -> Table | None:
    """A table of known columns, from the first row whose values, as keys, satisfy `is_row`."""
    for table in _candidates(file):
        if is_row(table.columns):
            return replace(table, columns=columns, header_line=table.header_line - 1)
    return None


def likeliest(file: InputFile) -> Table | None:
    """Return the most likely table in a file that no reader knows; None if under two columns."""
    tables = []
    for _, of_layout in groupby(_candidates(file), key=lambda table: table.records):
        early = [table for table in of_layout if not _is_blank(table.names)]
        widths = [np.count_nonzero(table.columns) for table in early]
        usual = statistics.mode(reversed(widths)) if widths else 0
        tables += [t for t, width in zip(early, widths, strict=True) if width >= max(usual, 2)][:1]
    return max(tables, key=lambda t: sum(not key.isdigit() for key in t.columns), default=None)


def after_line(file: InputFile, line: int, columns: list[str], separator: str | None) -> Table:
    """The table under a header of known length. A separator of None is any white space."""
    return Table(file, columns, line, partial(_text_records, file, separator))


def _candidates(file: InputFile) -> Iterator[Table]:
    """Each early row, under each separator or on each sheet, taken as the header."""
    for row_label, read_records in _layouts(file):
        with suppress(csv.Error):  # not this separator
            early_records = islice(read_records(), _HEADER_SEARCH_ROWS)
            for line, record in enumerate(early_records, 1):
                yield Table(file, _keys(record), line, read_records, row_label, list(record))


def _refuse_lost_line_ends(table: Table) -> None:
    """Refuse a header with numbers in it and no rows below: the line ends have been lost."""
    has_numbers = any(map(_NUMBER.fullmatch, table.names))
    if has_numbers and all(map(_is_blank, table._under_header())):
        raise InputError(
            f"{table.row_label} {table.header_line} has the header and values too, "
            "and no row follows. The file may have lost its line ends"
        )


def _refuse_repeated_columns(table: Table, is_header: IsHeader) -> None:
    """Refuse a repeated column name, unless the table can be read without that column."""
    counts = Counter(table.columns)
    for name, count in counts.items():
        if name and count > 1 and not is_header([other for other in counts if other != name]):
            raise InputError(
                f"{table.row_label} {table.header_line}: two columns are called {name}"
            )


def refuse_long_lines(file: InputFile) -> None:
    """Raise an InputError if a line near the top is too long for any table."""
    try:
        list(islice(_whole_lines(file), _HEADER_SEARCH_ROWS))
    except csv.Error as error:
        raise InputError(str(error)) from error


def first_line(file: InputFile) -> str:
    """The first line of text that is not blank, stripped; empty if there is none near the top."""
    for line in islice(lines(file), _HEADER_SEARCH_ROWS):
        if line.strip():
            return line.strip()
    return ""


def lines(file: InputFile) -> Iterator[str]:
    """The decoded lines of a text file, with their line ends."""
    encoding = text.encoding_of(file.path, file.options.encoding)
    # Undecodable bytes matter only in columns that are used; `Rows.text` refuses them there.
    with file.path.open(encoding=encoding, errors="replace") as stream:
        read_line = partial(stream.readline, _LONGEST_LINE + 1)
        yield from iter(read_line, "")


def _layouts(file: InputFile) -> Iterator[tuple[str, ReadRecords]]:
    """Each way to split a file into records, with what messages call a row of it."""
    if is_workbook(file.path):
        yield from _sheets(file.path)
        return
    if is_parquet(file.path):
        yield "row", partial(_parquet_records, file.path)
        return
    for separator in _SEPARATORS:
        yield "line", partial(_text_records, file, separator)


def _text_records(file: InputFile, separator: str | None) -> Iterator[Sequence[str]]:
    if separator is None:
        return map(_split_at_spaces, _whole_lines(file))
    return _separated_records(file, separator)


def _whole_lines(file: InputFile) -> Iterator[str]:
    for number, line in enumerate(lines(file), 1):
        if len(line) > _LONGEST_LINE:
            raise _LongLineError(
                f"line {number} has over {_LONGEST_LINE:,} characters, which is the limit. "
                "The file may have lost its line ends, or one field may be huge"
            )
        yield line


class _LongLineError(csv.Error):
    """A line is too long, whatever the separator."""


def _separated_records(file: InputFile, separator: str) -> Iterator[Sequence[str]]:
    reader = csv.reader(_whole_lines(file), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for record in reader:
            if reader.line_num > line and _holds_rows(record, separator):
                raise csv.Error("the rows below it would be part of one field")
            yield record
            line = reader.line_num + 1
    except _LongLineError:
        raise
    except csv.Error as error:
        raise csv.Error(f"line {line}: a quotation mark is never closed ({error})") from error


def _holds_rows(record: list[str], separator: str) -> bool:
    """Whether a quoted field seems to have swallowed whole rows, judging by its separators."""
    for value in record:
        further_lines = len([line for line in value.split("\n")[1:] if line])
        if value.count(separator) == further_lines * (len(record) - 1) > 1:
            return True
    return False


def _split_at_spaces(line: str) -> list[str]:
    """Fortran fills a field that overflows with stars, which then touch the field before it."""
    if "***" in line:
        line = re.sub(r"(?<=\d)(?=\*{3})", " ", line)
    return line.split()


def _parquet_records(path: Path) -> Iterator[Sequence[str]]:
    from pyarrow.parquet import ParquetFile

    with ParquetFile(path) as parquet:
        yield parquet.schema_arrow.names
        for batch in parquet.iter_batches():
            values = batch.to_pandas(ignore_metadata=True)
            yield from values.astype(str).mask(values.isna(), "").to_numpy(object).tolist()


def _sheets(path: Path) -> Iterator[tuple[str, ReadRecords]]:
    from python_calamine import CalamineError, CalamineWorkbook

    as_text = np.frompyfunc(str, 1, 1)
    try:
        with path.open("rb") as stream:
            workbook = CalamineWorkbook.from_filelike(stream)
        for name in workbook.sheet_names:
            sheet = workbook.get_sheet_by_name(name)
            values = np.array(sheet.to_python(skip_empty_area=False), object)
            records = as_text(values).tolist()
            yield f"sheet {name!r}, row", records.__iter__
    except CalamineError as error:
        raise InputError(f"the workbook cannot be read ({error})") from error
