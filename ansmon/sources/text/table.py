"""Small tables, as people and spreadsheets save them."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ansmon.core.limits import LARGEST_WHOLE_BYTES, MOST_TABLE_CELLS, MOST_TABLE_ROWS, check_size
from ansmon.errors import InputError
from ansmon.sources.text.cells import find_decimal, parse_number, plain, split_name, unit_named
from ansmon.sources.text.decoding import check_file, find_encoding, first_bytes, readable, text_pieces
from ansmon.sources.text.layout import TextRow, find_delimiter, find_header, is_units, split_rows
from ansmon.sources.text.workbook import is_workbook, sheet_text

MOST_LINES = 1 << 21
"""Blank ones included, of which a spreadsheet may save a million."""

_PROTECTION = re.compile(r"""(^|[;\t\r\n])'(?=[\s"]*[-=+@＝＋－＠])""")


@dataclass(frozen=True)
class Table:
    path: Path
    columns: list[str]
    rows: list[dict[str, str]]
    lines: list[int]
    """Each row's line in the file."""
    units: dict[str, str | None]
    """Each column's unit, from its name or from a row of units."""
    decimal: str | None
    warnings: list[str]

    def column(self, name: str) -> str | None:
        """The column's name as the file spells it, whatever its letter case, spaces and punctuation."""
        for key in str, plain, split_name:
            for column in self.columns:
                if key(column) == key(name):
                    return column
        return None

    def number(self, row_index: int, column: str) -> float:
        """NaN for an empty cell or NA."""
        try:
            return parse_number(self.rows[row_index][column], self.decimal, self.units[column])
        except ValueError as error:
            raise InputError(f"{self.where(row_index, column)} {error}. Write it like 1234.5.") from error

    def where(self, row_index: int, column: str) -> str:
        """A cell's place and content, to start a message with."""
        return (
            f"{self.path}, line {self.lines[row_index]}: {self.rows[row_index][column][:40]!r} under {column}"
        )


def read_table(
    path: Path, encoding: str | None = None, known: Callable[[str], bool] = lambda _: False
) -> Table:
    """Read a table with a header. `known` tells the names that are expected, which helps to find it."""
    with readable(path):
        check_file(path)
        check_size(path, LARGEST_WHOLE_BYTES)
        if workbook := is_workbook(path, first_bytes(path)):
            text, warnings = sheet_text(path)
        else:
            found = find_encoding(path, encoding)
            text = "".join(text_pieces(path, found))
            warnings = _check_code_page(path, text) if found == "utf-8" else []
    rows = _rows(path, text, "\t" if workbook else None)
    start = find_header(rows, known)
    if start is None:
        raise InputError(f"{path} has no header. Put the names of the columns in its first line.")
    header, body = rows[start], rows[start + 1 :]
    places = _places(path, header)
    units = {name: split_name(name)[1] for name in places}
    if body and is_units(body[0]) and body[0].filled >= min(2, len(places)):
        stated = dict(enumerate(body.pop(0).cells))
        units = {name: units[name] or unit_named(stated.get(place, "")) for name, place in places.items()}
    body = [row for row in body if row.cells != header.cells and not (row.is_comment and len(row.cells) == 1)]
    decimal = find_decimal(cell for row in body for cell in row.cells)
    if len(body) > 2 and _is_total(body, decimal):
        body.pop()
    records = [_record(path, row, places, len(header.cells)) for row in body]
    return Table(path, list(places), records, [row.line for row in body], units, decimal, warnings)


def _rows(path: Path, text: str, delimiter: str | None) -> list[TextRow]:
    too_large = InputError(
        f"{path} is too large for such a table: the limit is {MOST_TABLE_ROWS:,} rows and "
        f"{MOST_TABLE_CELLS:,} cells. Check that it is the right file, or split it."
    )
    if text.count("\n") > MOST_LINES:
        raise too_large
    lines, width = text.split("\n"), 0
    rows: list[TextRow] = []
    for row in split_rows(path, lines, delimiter or find_delimiter([line[:2000] for line in lines[:1000]])):
        width = max(width, len(row.cells))
        if len(rows) > MOST_TABLE_ROWS or len(rows) * width > MOST_TABLE_CELLS:
            raise too_large
        rows.append(row)
    return rows


def _check_code_page(path: Path, text: str) -> list[str]:
    """A file does not name its code page. Lone accents suit the Western one, and runs of them do not."""
    with suppress(UnicodeDecodeError):
        path.read_bytes().decode()
        return []
    cure = "Save it as CSV UTF-8."
    if odd := re.search(r"[^\0-\x7f]{4,}|\ufffd|ƒ.ƒ", text):
        line = text.count("\n", 0, odd.start()) + 1
        raise InputError(f"{path}, line {line}: the text is neither UTF-8 nor Western European. {cure}")
    return [f"{path.name} is not UTF-8, and was read as Windows-1252, so accents may be wrong. {cure}"]


def _places(path: Path, header: TextRow) -> dict[str, int]:
    places: dict[str, int] = {}
    for place, cell in enumerate(header.cells):
        if (name := _unprotected(cell)) in places:
            raise InputError(f"{path} has two columns named {name!r}. Rename or remove one.")
        if name:
            places[name] = place
    return places


def _record(path: Path, row: TextRow, places: dict[str, int], width: int) -> dict[str, str]:
    if any(row.cells[width:]):
        raise InputError(
            f"{path}, line {row.line} has more cells than the header. "
            "Put quotation marks around text that holds the delimiter, and write numbers like 1234.5."
        )
    cells = row.cells + [""] * width
    return {name: _unprotected(cells[place]) for name, place in places.items()}


def _unprotected(cell: str) -> str:
    return _PROTECTION.sub(r"\1", cell)


def _is_total(rows: list[TextRow], decimal: str | None) -> bool:
    """Whether the last row is called a total, and holds the sum of a column."""
    if not {"total", "totals", "sum"} & {plain(cell).rstrip(":") for cell in rows[-1].cells}:
        return False
    for place in range(len(rows[-1].cells)):
        with suppress(ValueError, IndexError):
            *values, last = (parse_number(row.cells[place], decimal) for row in rows)
            if last and math.isclose(sum(value for value in values if not math.isnan(value)), last):
                return True
    return False
