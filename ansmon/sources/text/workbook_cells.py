"""A program that prints a workbook's first sheet with data, after a line that counts such sheets.

It runs apart, because calamine allocates the whole rectangle that a sheet's cells span, and aborts the process
when it cannot: two cells far apart, or one damaged byte, ask for gigabytes.
"""

import csv
import datetime
import sys
from contextlib import suppress

MEMORY_BYTES = 1500 * 10**6
TOO_LARGE, LOCKED = 3, 4


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if isinstance(cell, datetime.timedelta) and cell.days >= 0:
        minutes, rest = divmod(cell, datetime.timedelta(minutes=1))
        return f"{minutes // 60}:{minutes % 60:02}:{rest.total_seconds():09.6f}"
    if type(cell) is datetime.date:  # as which a time at midnight comes
        return f"{cell} 00:00:00"
    return " ".join(str(cell).split())


def _print_sheet(path: str, most_cells: int, most_characters: int) -> int:
    import python_calamine as calamine

    try:
        with open(path, "rb") as file:  # noqa: PTH123  by name, calamine would trust the ending
            book = calamine.CalamineWorkbook.from_filelike(file)
    except calamine.PasswordError:
        return LOCKED
    shown = (calamine.SheetTypeEnum.WorkSheet, calamine.SheetVisibleEnum.Visible)
    sheets = (book.get_sheet_by_name(s.name) for s in book.sheets_metadata if (s.typ, s.visible) == shown)
    filled = (sheet for sheet in sheets if sheet.end)
    first = next(filled, None)
    print(sum(1 for _ in filled) + (first is not None))
    if first is None or first.start is None:
        return 0
    if first.height * first.width > most_cells:
        return TOO_LARGE
    print("\n" * first.start[0], end="")  # so that lines are numbered as the rows are
    writer, numbers = csv.writer(sys.stdout, delimiter="\t", lineterminator="\n"), False
    for row in first.to_python():
        # An error such as #N/A comes as an empty cell. Alone in its row, it would pass for a blank line.
        most_characters -= writer.writerow(["NA"] if numbers and row == [""] else map(_text, row))
        numbers = numbers or isinstance(row[0], float | int)
        if most_characters < 0:
            return TOO_LARGE
    return 0


if __name__ == "__main__":
    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    with open(1, "w", encoding="utf-8", errors="replace", newline="") as sys.stdout:
        status = _print_sheet(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
    sys.exit(status)
