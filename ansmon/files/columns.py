"""A long text file as columns of numbers, read in pieces."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ansmon.codes import Floats
from ansmon.errors import InputError
from ansmon.files.cells import (
    Clock,
    find_decimal,
    is_clock,
    is_missing,
    is_value,
    parse_number,
    plain,
    split_name,
    unit_in,
    unit_named,
)
from ansmon.files.decoding import text_pieces
from ansmon.files.layout import SINGLE, SPACES, Row, find_delimiter, find_header, is_units, split_rows
from ansmon.files.options import ReadOptions
from ansmon.limits import MOST_CHANNELS

SAMPLE_LINES = 2000
"""The layout is judged by so many."""
BLOCK = 20_000
"""Rows given at a time."""

LARGEST_NUMBER = 1e20
"""Above any time in nanoseconds, and far below what would overflow."""

_TO_POINT = str.maketrans(",.", ".,")


@dataclass(frozen=True)
class Column:
    place: int
    name: str
    """Empty in a file without a header."""
    unit: str | None
    cells: list[str]
    """Those of the first rows that are not missing."""

    @property
    def key(self) -> str:
        return split_name(self.name)[0]

    @property
    def has_clock(self) -> bool:
        return 2 * sum(map(is_clock, self.cells[:20])) > len(self.cells[:20])

    @property
    def has_values(self) -> bool:
        return 2 * sum(map(is_value, self.cells[:20])) > len(self.cells[:20])

    @property
    def written_unit(self) -> str:
        """Any unit, as in 'EDA (µS)' or 'pupil_mm'."""
        match = re.search(r"[(\[](.+)[)\]]$|_(mmhg|[uµμ]s|m?[mvs]|uv|bpm)$", self.name, re.IGNORECASE)
        return (match[1] or match[2]) if match else self.unit or ""

    @property
    def title(self) -> str:
        return f"column {self.place}" + (f" ({self.name[:40]})" if self.name else "")


@dataclass(frozen=True)
class Sheet:
    path: Path
    encoding: str
    delimiter: str
    decimal: str | None
    lines_above: int
    columns: list[Column]

    def head(self, *columns: Column) -> Floats:
        """The first block of these columns."""
        return next(self.blocks(columns), np.empty((len(columns) + 1, 0)))[1:]

    def blocks(self, columns: Sequence[Column], notices: list[str] | None = None) -> Iterator[Floats]:
        """Arrays whose first row holds the line numbers, and each further one a column. Clocks give seconds."""
        held = np.empty((len(columns) + 1, 0))
        for piece in self._pieces(columns, [] if notices is None else notices):
            held = np.concatenate([held, piece], axis=1)
            while held.shape[1] >= BLOCK:
                yield held[:, :BLOCK]
                held = held[:, BLOCK:]
        if held.size:
            yield held

    def refuse(self, lines: Floats, faulty: NDArray[np.bool_], fault: str) -> None:
        """Raise InputError for the first of the lines that is faulty."""
        if faulty.any():
            raise InputError(f"{self.path}, line {lines[faulty.argmax()]:.0f} {fault}")

    def ends_within_a_line(self) -> bool:
        with self.path.open("rb") as file:
            file.seek(max(0, self.path.stat().st_size - 4))
            return not file.read().rstrip(b"\0").endswith((b"\n", b"\r"))

    def _pieces(self, columns: Sequence[Column], notices: list[str]) -> Iterator[Floats]:
        parsers = [Clock() if c.has_clock else partial(_number, self.decimal, c.unit) for c in columns]
        quick = not any(column.has_clock for column in columns)
        seen = 0
        for text in text_pieces(self.path, self.encoding):
            if (skip := self.lines_above - seen) > 0:
                seen += min(skip, text.count("\n"))
                text = "".join(text.split("\n", skip)[skip:])
            values = self._plain_numbers(text, columns) if quick else None
            if values is None:
                yield self._any_cells(text, seen, columns, parsers, notices)
            else:
                yield np.vstack([np.arange(seen + 1, seen + 1 + len(values)), values.T])
            seen += text.count("\n")

    def _plain_numbers(self, text: str, columns: Sequence[Column]) -> Floats | None:
        """The fast way, for a piece in which every line is a whole row with plain numbers."""
        count = text.count("\n")
        if not text.endswith("\n") or text.isspace() or self.delimiter == self.decimal or "#" in text:
            return None
        spaced = self.delimiter == SPACES
        marks = len(text.split()) - count if spaced else text.count(self.delimiter)
        if marks != count * (len(self.columns) - 1):
            return None
        try:
            values = np.loadtxt(
                (text.translate(_TO_POINT) if self.decimal == "," else text).split("\n"),
                delimiter=None if spaced else self.delimiter,
                usecols=[column.place for column in columns],
                comments=None,
                quotechar='"',
                ndmin=2,
            )
        except ValueError:
            return None
        return values if len(values) == count and not (np.abs(values) > LARGEST_NUMBER).any() else None

    def _any_cells(
        self,
        text: str,
        seen: int,
        columns: Sequence[Column],
        parsers: Sequence[Callable[[str], float]],
        notices: list[str],
    ) -> Floats:
        # Among single values, "" is a missing one and not a blank line.
        lines, rows = ["NA" if line == '""' else line for line in text.split("\n")], []
        for row in split_rows(self.path, lines, self.delimiter, seen):
            if row.is_comment or row.cells[0].lower().rstrip(":") in ("total", "sum"):
                continue
            unfinished = row.line == seen + len(lines) and bool(lines[-1])
            try:
                needed = [column for column in self.columns if column.cells] if unfinished else ()
                self._check_width(row, [*columns, *needed])
                rows.append([row.line, *_values(row, columns, parsers)])
            except ValueError as error:
                if not unfinished:
                    raise InputError(f"{self.path}, line {row.line}: {error}") from error
                notices.append(f"{self.path.name} is cut short in line {row.line}, which is left out.")
        return np.array(rows, float).reshape(-1, len(columns) + 1).T

    def _check_width(self, row: Row, columns: Sequence[Column]) -> None:
        uneven = self.delimiter == SPACES and len(row.cells) != len(self.columns)
        if uneven or any(row.cells[len(self.columns) :]) or any(c.place >= len(row.cells) for c in columns):
            raise ValueError(
                f"it has {len(row.cells)} cells, where {len(self.columns)} are expected. Correct or remove it, "
                "and use no decimal commas between commas."
            )


def _values(
    row: Row, columns: Sequence[Column], parsers: Sequence[Callable[[str], float]]
) -> Iterator[float]:
    for column, parse in zip(columns, parsers, strict=True):
        try:
            yield parse(row.cells[column.place])
        except ValueError as error:
            cure = "Give --decimal point or comma." if "decimal" in str(error) else "Correct or remove it."
            raise ValueError(f"{row.cells[column.place][:40]!r} {error}. {cure}") from error


def _number(decimal: str | None, unit: str | None, cell: str) -> float:
    try:
        number = float(cell) if decimal == "." and "_" not in cell else math.inf
    except ValueError:
        number = math.inf
    number = parse_number(cell, decimal, unit) if math.isinf(number) else number
    if abs(number) > LARGEST_NUMBER:
        raise ValueError("is too large")
    return number


def first_lines(path: Path, encoding: str) -> list[str]:
    with closing(text_pieces(path, encoding)) as pieces:
        return next(pieces, "").split("\n", SAMPLE_LINES)[:SAMPLE_LINES]


def open_sheet(
    path: Path, encoding: str, lines: list[str], options: ReadOptions, known: Callable[[str], bool]
) -> Sheet:
    """Find the layout from the first lines. `known` tells the names of columns that are expected."""
    delimiter = find_delimiter(lines)
    heading, body = _parts(path, lines, delimiter, known)
    if delimiter == "," and _has_decimal_commas(path, heading, body, options, known):
        delimiter = SINGLE
        heading, body = _parts(path, lines, delimiter, known)
    names = heading[0].cells if heading else []
    width = max(len(names), sorted(len(row.cells) for row in body)[len(body) // 2])
    if width > MOST_CHANNELS:
        raise InputError(f"{path} has over {MOST_CHANNELS} columns. Write one sample or beat a line.")
    units = heading[1].cells if len(heading) > 1 else []
    columns = [_column(place, names, units, body) for place in range(width)]
    if names and any(column.cells for column in columns[len(names) :]):
        raise InputError(
            f"{path}, line {body[0].line}: the rows have more cells than the header has names. "
            "Name every column, and use no decimal commas between commas."
        )
    decimal = _decimal(columns)
    decimal = {"point": ".", "comma": ",", None: decimal}[options.decimal]
    return Sheet(
        path, encoding, delimiter, decimal, heading[-1].line if heading else body[0].line - 1, columns
    )


def _decimal(columns: list[Column]) -> str | None:
    """Among intervals like 950, 1.020 and 1,020 have a thousands mark."""
    cells = [cell for column in columns for cell in column.cells]
    for mark, other in (".,", ",."):
        marked = [cell for cell in cells if mark in cell and not is_clock(cell)]
        if marked and all(re.fullmatch(rf"[1-9]\d{{0,2}}([{mark}]\d{{3}})+", cell) for cell in marked):
            for column in columns:
                like_ms = all(re.fullmatch(rf"\d{{3}}|[12][{mark}]\d{{3}}", cell) for cell in column.cells)
                if like_ms and len(set(map(len, column.cells))) == 2:
                    return other
    return find_decimal(cells)


def _parts(
    path: Path, lines: list[str], delimiter: str, known: Callable[[str], bool]
) -> tuple[list[Row], list[Row]]:
    """The header, with its row of units, and the rows of data."""
    rows = [_without_hash(row, known) for row in split_rows(path, lines, delimiter)]
    rows = [row for row in rows if not row.is_comment]
    start = find_header(rows, known)
    if start is None or not any(map(known, rows[start].cells)):
        first = next((index for index, row in enumerate(rows) if _is_data(row)), len(rows))
        fits = 0 < first < len(rows) and rows[first].filled - 1 <= rows[first - 1].filled
        named = fits and not rows[first - 1].has_values and len(rows[first - 1].cells) >= rows[first].filled
        heading, body = rows[first - 1 : first] if named else [], rows[first:]
    else:
        has_units = start + 1 < len(rows) and is_units(rows[start + 1])
        heading, body = rows[start : start + 1 + has_units], rows[start + 1 + has_units :]
    if not any(map(_is_data, body)):
        raise InputError(
            f"{path} holds no rows of numbers. Give a CSV file that starts with the line "
            "'time_s,ecg_mv' (ECG), 'rr_ms' (intervals) or 'time_s' (beat times)."
        )
    return heading, body


def _is_data(row: Row) -> bool:
    """A row such as 'Rate:,250' is a note."""
    first = next(filter(None, row.cells))
    return (
        is_value(first) or (row.filled > 2 and row.has_values) or (row.has_values and first[-1] not in ":=")
    )


def _without_hash(row: Row, known: Callable[[str], bool]) -> Row:
    """NumPy writes its header as a comment."""
    if not row.is_comment or row.has_values or ":" in row.cells[0]:
        return row
    cells = [row.cells[0].lstrip("#%/ "), *row.cells[1:]]
    cells = cells[1:] if row.cells[0] == "#" else cells
    short = all(len(cell.split()) <= 2 for cell in cells)
    return replace(row, cells=cells) if short and any(map(known, cells)) else row


def _column(place: int, names: list[str], units: list[str], body: list[Row]) -> Column:
    name = names[place].strip("'") if place < len(names) else ""
    cells = [row.cells[place] for row in body if place < len(row.cells) and not is_missing(row.cells[place])]
    stated = unit_named(units[place]) if place < len(units) else None
    return Column(place, name, split_name(name)[1] or stated or (unit_in(cells[0]) if cells else None), cells)


def _has_decimal_commas(
    path: Path, heading: list[Row], body: list[Row], options: ReadOptions, known: Callable[[str], bool]
) -> bool:
    """Whether lines like 812,5 are one number each, and not two."""
    if heading and len(heading[0].cells) > 1:
        return False
    pairs = [row.cells for row in body if len(row.cells) > 1 and row.has_values]
    if heading and known(heading[0].cells[0]):
        return all(len(pair) == 2 and pair[1][:1].isdecimal() for pair in pairs)
    if not pairs or not all(
        re.fullmatch(r"[-+]?\d{1,15},\d+(e[-+]?\d+)?", plain(",".join(p))) for p in pairs
    ):
        return False
    if options.decimal:
        return options.decimal == "comma"
    steps = np.diff([float(plain(pair[0])) for pair in pairs])
    if len(pairs) < len(body) or not len(steps) or steps.min() <= 0:
        return True
    if np.median(steps) > 2 or (len(steps) > 100 and np.ptp(steps) == 0):
        return False
    raise InputError(
        f"{path}, line {body[0].line}: {','.join(pairs[0])!r} may be one number or two. "
        "Give --decimal comma for one, or --decimal point for two."
    )
