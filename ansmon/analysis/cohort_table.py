"""cohort.csv and battery.csv: a table of all the results in a folder.

Its numbers always come from the results on disk. From the table that is there already come only the order of the
files, how their paths were typed, the groups of release 0.1.0, and the rows of those that failed.
If that table is not what these would give, someone has changed it, and it is kept under another name.
"""

import os
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ansmon.analysis import provenance, result
from ansmon.analysis.namesakes import is_earlier_folder
from ansmon.analysis.provenance import Json, folder_of
from ansmon.analysis.result_folder import ANALYSIS, ResultKind, read_stored, retire
from ansmon.analysis.table_files import has_cells_of, read_rows
from ansmon.core.measures import LATER_MEASURES
from ansmon.errors import InputError
from ansmon.writers.staging import set_aside, staged
from ansmon.writers.tables import as_cell, rows_as_csv


@dataclass(frozen=True)
class TableKind:
    name: str
    results: ResultKind
    rows: Callable[[Json], list[Json]]
    """From a stored result."""
    last_columns: Sequence[str] = provenance.COLUMNS


COHORT = TableKind("cohort.csv", ANALYSIS, result.table_rows, (*provenance.COLUMNS, *LATER_MEASURES))


class CohortTable:
    def __init__(self, out: Path, kind: TableKind) -> None:
        """Make it before any result changes."""
        self.path, self._kind = out / kind.name, kind
        self._rows: dict[str, list[Json]] = {}
        """By the folder of their results, or, for a failure, by their file."""
        self._sources: dict[Path, Json] = {}
        """What each folder's result says of its source."""
        for row in read_rows(self.path):
            if row["error"] and not row["results"]:
                self._fail(row["file"], row["group"], row["error"], row.get("folder") or "")
            elif row["results"] not in self._rows:
                self._rows[row["results"]] = [row]
        listed = self._rows.copy()
        for folder in sorted(out.iterdir()) if out.is_dir() else ():
            known = listed.pop(as_cell(folder.name), [{}])[0]
            self._load(folder, known.get("file"), known.get("group"))
        for key in (key for key in listed if not key.startswith("/")):
            del self._rows[key]
        self._is_ours = has_cells_of(self.path, self._content())
        self._forget_failures(lambda file: not os.path.lexists(file))

    def note(self, file: Path, folder: Path, error: str = "") -> None:
        """A file has been analysed into a folder, or has failed."""
        place = folder_of(file)
        self._rows.pop(f"/{as_cell(str(file))}", None)
        self._forget_failures(lambda failed: failed == place / file.name)
        if error:
            self._fail(str(file), place.name, error, str(place))
        else:
            self._load(folder, str(file), place.name)

    def follow(self, folder: Path, homes: Iterable[Path]) -> None:
        """The results of this folder may have gone to one of these."""
        row = self._rows.get(as_cell(folder.name), [{}])[0]
        self._load(folder, row.get("file"), row.get("group"))
        for home in homes:
            if home not in self._sources:
                self._load(home, row.get("file"), None)

    def retire(self, file: Path, folder: Path, but: Collection[Path] = ()) -> list[str]:
        """Move aside this file's results in other folders, lest one person count twice. Return notices."""
        if f"/{as_cell(str(file))}" in self._rows or folder not in self._sources:
            return []
        notices, sha256 = [], self._sources[folder].get("sha256")
        for other, origin in list(self._sources.items()):
            if other in but or other == folder:
                continue
            if is_earlier_folder(other, origin, self._rows[as_cell(other.name)][0]["file"], file, sha256):
                try:
                    aside = retire(other, self._kind.results)
                except InputError as error:
                    notices.append(
                        f"{file} counts twice, as its earlier results cannot be moved aside. {error}"
                    )
                else:
                    self._load(other, None, None)
                    notices.append(
                        f"The results of {file} are now in {folder}. Its earlier ones were moved to {aside}."
                    )
        return notices

    def reload(self, jobs: Iterable[tuple[Path, Path]]) -> None:
        """Take these folders as they now are, if they hold the results of their files."""
        for file, folder in jobs:
            stored = read_stored(folder, self._kind.results)
            if stored and stored["input"].get("folder") == str(folder_of(file)):
                self._load(folder, str(file), folder_of(file).name)

    def beyond(self, jobs: Iterable[tuple[Path, Path]]) -> list[Path]:
        """The folders of the results that are not of these jobs."""
        return sorted(self._sources.keys() - {folder for _, folder in jobs})

    def put_first(self, jobs: Iterable[tuple[Path, Path]]) -> None:
        keys = [key for file, folder in jobs for key in (f"/{as_cell(str(file))}", as_cell(folder.name))]
        self._rows = {key: self._rows[key] for key in (*keys, *self._rows) if key in self._rows}

    def write(self, *sources: Path) -> list[str]:
        """Return what the user must be told. No source is ever overwritten, or moved."""
        notices = []
        with staged(self.path.parent, *sources) as scratch:
            (scratch / self.path.name).write_bytes(self._content())
            is_source = self.path.resolve() in map(Path.resolve, sources)
            if self.path.exists() and not (self._is_ours or is_source):
                is_earlier = any(row["results"] and "sha256" not in row for row in read_rows(self.path))
                why = (
                    "has the columns of an earlier release"
                    if is_earlier
                    else "differed from the results beside it"
                )
                notices.append(f"{self.path} {why}, and is kept as {set_aside(self.path).name}.")
        self._is_ours = True
        return notices

    def _content(self) -> bytes:
        return rows_as_csv([row for rows in self._rows.values() for row in rows], self._kind.last_columns)

    def _fail(self, file: str, group: str, error: str, folder: str) -> None:
        row = {"file": file, "group": group, "segment": "", "results": "", "error": error}
        # No folder's name starts with a slash.
        self._rows[f"/{as_cell(file)}"] = [row | {"folder": folder} if folder else row]

    def _forget_failures(self, is_past: Callable[[Path], bool]) -> None:
        for key in [key for key in self._rows if key.startswith("/")]:
            row = self._rows[key][0]
            if "folder" in row and is_past(Path(row["folder"], Path(row["file"]).name)):
                del self._rows[key]

    def _load(self, folder: Path, file: str | None, group: str | None) -> None:
        key = as_cell(folder.name)
        try:
            stored = read_stored(folder, self._kind.results) or {}
            source = Path(stored["input"].get("folder", ""), stored["input"]["name"])
            if "folder" in stored["input"]:
                is_its_path = file and file.endswith((source.name, as_cell(source.name)))
                file, group = file if is_its_path else None, folder_of(source).name
            head = {"file": file or str(source), "group": group or ""}
            head |= {"segment": "", "results": folder.name, "error": ""}
            self._rows[key] = [head | row | provenance.cells(stored) for row in self._kind.rows(stored)]
            self._sources[folder] = stored["input"]
        except (LookupError, TypeError, AttributeError):  # no result, or one that was edited out of shape
            self._rows.pop(key, None)
            self._sources.pop(folder, None)
