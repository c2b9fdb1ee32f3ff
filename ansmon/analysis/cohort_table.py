"""cohort.csv and battery.csv: a table of all the results in a folder.

Its numbers always come from the results on disk. From the table that is there already come only the order of the
files, their names and groups, and the rows of those that failed. If that table is not what these would give, someone
has changed it, and it is kept under another name.
"""

import csv
import itertools
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ansmon.analysis import provenance, result
from ansmon.analysis.provenance import Json
from ansmon.analysis.result_folder import ANALYSIS, ResultKind, read_stored
from ansmon.core.measures import LATER_MEASURES
from ansmon.writers.staging import staged
from ansmon.writers.tables import as_text, rows_as_csv


@dataclass(frozen=True)
class TableKind:
    name: str
    results: ResultKind
    rows: Callable[[Json], list[Json]]
    """From a stored result."""
    last_columns: Sequence[str] = provenance.COLUMNS


COHORT = TableKind("cohort.csv", ANALYSIS, result.table_rows, (*provenance.COLUMNS, *LATER_MEASURES))


def is_table(file: Path) -> bool:
    """Whether it is a table of results: one of these, of any release, or a comparison's."""
    if not (
        file.is_file()
        and re.fullmatch(r"(cohort|battery|compare|regression)(\.earlier-\d+)?\.csv", file.name)
    ):
        return False
    with file.open("rb") as lines:
        return bool(re.match(rb"\W*(file\W+group|segment\W+measure)\b", lines.readline(100)))


class CohortTable:
    def __init__(self, out: Path, kind: TableKind) -> None:
        """Make it before any result changes."""
        self.path, self._kind = out / kind.name, kind
        self._rows: dict[str, list[Json]] = {}
        """By the folder of their results, or, for a failure, by their file."""
        for row in self._read():
            if row["error"] and not row["results"]:
                self._fail(row["file"], row["group"], row["error"])
            elif row["results"] not in self._rows:
                self._rows[row["results"]] = [row]
        listed = self._rows.copy()
        for folder in sorted(out.iterdir()) if out.is_dir() else ():
            known = listed.pop(as_text(folder.name), [{}])[0]
            self._load(folder, known.get("file"), known.get("group"))
        for key in (key for key in listed if not key.startswith("/")):
            del self._rows[key]
        self._is_ours = self.path.is_file() and self.path.read_bytes() == self._content()

    def note(self, file: Path, folder: Path, error: str = "") -> None:
        """A file has been analysed into a folder, or has failed."""
        group = file.absolute().parent.name
        self._rows.pop(f"/{as_text(str(file))}", None)
        if error:
            self._fail(str(file), group, error)
        else:
            self._load(folder, str(file), group)

    def reload(self, jobs: Iterable[tuple[Path, Path]]) -> None:
        """Take these folders as they now are, if they hold the results of their files."""
        for file, folder in jobs:
            stored = read_stored(folder, self._kind.results)
            if stored and stored["input"].get("folder") == str(file.absolute().parent):
                self._load(folder, str(file), file.absolute().parent.name)

    def count_beyond(self, jobs: Iterable[tuple[Path, Path]]) -> int:
        """How many results it has that are not of these jobs."""
        return len(
            {key for key in self._rows if not key.startswith("/")} - {as_text(job[1].name) for job in jobs}
        )

    def put_first(self, jobs: Iterable[tuple[Path, Path]]) -> None:
        keys = [key for file, folder in jobs for key in (f"/{as_text(str(file))}", as_text(folder.name))]
        self._rows = {key: self._rows[key] for key in (*keys, *self._rows) if key in self._rows}

    def write(self, *sources: Path) -> list[str]:
        """Return what the user must be told. No source is ever overwritten, or moved."""
        notices = []
        with staged(self.path.parent, *sources) as scratch:
            (scratch / self.path.name).write_bytes(self._content())
            is_source = self.path.resolve() in map(Path.resolve, sources)
            if self.path.exists() and not (self._is_ours or is_source):
                names = (self.path.with_suffix(f".earlier-{n}.csv") for n in itertools.count(1))
                aside = self.path.replace(next(name for name in names if not name.exists()))
                notices.append(
                    f"{self.path} differed from the results beside it, and is kept as {aside.name}."
                )
        self._is_ours = True
        return notices

    def _content(self) -> bytes:
        return rows_as_csv([row for rows in self._rows.values() for row in rows], self._kind.last_columns)

    def _fail(self, file: str, group: str, error: str) -> None:
        # No folder's name starts with a slash.
        self._rows[f"/{as_text(file)}"] = [
            {"file": file, "group": group, "segment": "", "results": "", "error": error}
        ]

    def _load(self, folder: Path, file: str | None, group: str | None) -> None:
        key = as_text(folder.name)
        try:
            stored = read_stored(folder, self._kind.results) or {}
            source = Path(stored["input"].get("folder", ""), stored["input"]["name"])
            head = {"file": file or str(source), "group": source.parent.name if group is None else group}
            head |= {"segment": "", "results": folder.name, "error": ""}
            self._rows[key] = [head | row | provenance.cells(stored) for row in self._kind.rows(stored)]
        except (LookupError, TypeError, AttributeError):  # no result, or one that was edited out of shape
            self._rows.pop(key, None)

    def _read(self) -> list[dict[str, str]]:
        try:
            with self.path.open(newline="", encoding="utf-8-sig", errors="replace") as file:
                rows = list(csv.DictReader(file))
        except (OSError, csv.Error):
            return []
        return [
            row
            for row in rows
            if all(row.get(name) is not None for name in ("file", "group", "results", "error"))
        ]
