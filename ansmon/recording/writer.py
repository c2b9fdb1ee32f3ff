"""Writing a recording so that a crash at any moment leaves a sound file."""

import itertools
import json
import os
import sqlite3
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path

from ansmon.core.folders import new_private_file
from ansmon.recording.format import SCHEMA, EventRow
from ansmon.recording.trouble import MovedError


class RecordingWriter:
    """Raises OSError or sqlite3.Error. It uses a rollback journal, not WAL, so the one file holds all."""

    def __init__(self, path: Path, meta: Mapping[str, object]) -> None:
        """Create the file, for its owner alone. Raises FileExistsError rather than overwrite."""
        self.path = path
        blank = _blank(meta)
        with new_private_file(path) as file:
            file.write(blank)
        self._identity = path.stat()
        self._database = sqlite3.connect(path.resolve(), timeout=2, check_same_thread=False)

    @classmethod
    def in_folder(cls, folder: Path, meta: Mapping[str, object]) -> "RecordingWriter":
        """Create a file that is named after the present time."""
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        stem = time.strftime("%Y-%m-%d_%H-%M-%S")
        names = (
            f"{stem}_{number}.ansmon" if number > 1 else f"{stem}.ansmon" for number in itertools.count(1)
        )
        while True:
            try:
                return cls(folder / next(names), meta)
            except FileExistsError:
                continue

    @property
    def moved(self) -> bool:
        """True while `path` leads to another file, or to none."""
        try:
            return not os.path.samestat(self.path.stat(), self._identity)
        except OSError as error:
            return isinstance(error, FileNotFoundError | NotADirectoryError)

    def append(self, rows: Sequence[EventRow]) -> None:
        """Write all of the rows or none, through to the disk."""
        if self.moved:  # SQLite would take the journal of a new file of that name for its own
            raise MovedError
        with self._database:
            self._database.executemany("INSERT INTO events (kind, fields, data) VALUES (?, ?, ?)", rows)

    def close(self) -> None:
        self._database.close()


def _blank(meta: Mapping[str, object]) -> bytes:
    """A recording without events, made elsewhere so that the real one is sound from its first moment."""
    with tempfile.TemporaryDirectory() as folder:
        with closing(sqlite3.connect(file := Path(folder, "blank"))) as blank:
            blank.executescript(f"PRAGMA synchronous = OFF; {SCHEMA}")
            blank.executemany("INSERT INTO meta VALUES (?, ?)", [(k, json.dumps(v)) for k, v in meta.items()])
            blank.commit()
        return file.read_bytes()
