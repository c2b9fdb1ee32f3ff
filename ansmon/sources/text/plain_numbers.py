"""The fast ways to read a piece of text in which every line is a whole row of plain numbers."""

import numpy as np
import orjson

from ansmon.core.codes import Floats
from ansmon.sources.text.layout import SPACES

LARGEST_NUMBER = 1e20
"""Above any time in nanoseconds, and far below what would overflow."""

_ROW_END = -1e30
_TO_POINT = str.maketrans(",.", ".,")


def plain_numbers(
    text: str, delimiter: str, decimal: str | None, width: int, places: list[int]
) -> Floats | None:
    """The columns at these places, a row for each line. None if the piece has to be read cell by cell."""
    if not text.endswith("\n") or text.isspace() or delimiter == decimal or "#" in text:
        return None
    text, lines = text.translate(_TO_POINT) if decimal == "," else text, text.count("\n")
    try:
        values = _as_json(text, delimiter, width, lines)[:, places]
    except ValueError:
        try:
            values = _by_numpy(text, delimiter, width, lines, places)
        except ValueError:
            return None
    return values if len(values) == lines and not (np.abs(values) > LARGEST_NUMBER).any() else None


def _as_json(text: str, delimiter: str, width: int, lines: int) -> Floats:
    """Twice as fast as NumPy, and takes empty cells, but no text in any column."""
    raw, mark = text.encode("ascii"), delimiter.encode("ascii")
    if delimiter == SPACES or raw.translate(None, b"0123456789.eE+- \n" + mark):
        raise ValueError("not only numbers")
    raw = raw.replace(mark, b",").replace(b"\n", b",%g," % _ROW_END)
    if width > 1 and b",," in raw:
        raw = raw.replace(b",,", b",null,").replace(b",,", b",null,")
    table = np.array(orjson.loads(b"[%b]" % raw[:-1]), float).reshape(lines, width + 1)
    if (table[:, -1] != _ROW_END).any() or np.isnan(table[:, 0]).any():
        raise ValueError("uneven or blank rows")
    return table


def _by_numpy(text: str, delimiter: str, width: int, lines: int, places: list[int]) -> Floats:
    spaced = delimiter == SPACES
    if (len(text.split()) - lines if spaced else text.count(delimiter)) != lines * (width - 1):
        raise ValueError("uneven rows")
    return np.loadtxt(
        text.split("\n"),
        delimiter=None if spaced else delimiter,
        usecols=places,
        comments=None,
        quotechar='"',
        ndmin=2,
    )
