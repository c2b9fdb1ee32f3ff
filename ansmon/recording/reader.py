"""A recording as an input, giving the events of its live run again."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from ansmon.errors import InputError
from ansmon.events import Event, Link, Notice, Signal
from ansmon.input import Input
from ansmon.recording.format import APPLICATION_ID, VERSION, from_row, load_settings

BATCH = 200
_DAMAGE = (sqlite3.Error, ValueError, KeyError, TypeError)
_SIGNAL = "SELECT kind, fields, data FROM events WHERE kind IN ('ecg', 'beats', 'gap') ORDER BY id {} LIMIT 1"


def open_recording(path: Path) -> Input:
    try:
        if _query(path, "PRAGMA application_id") != [(APPLICATION_ID,)]:
            raise InputError(f"{path} is a database, but no ansmon recording. Export its ECG as CSV.")
        if (version := _query(path, "PRAGMA user_version")[0][0]) > VERSION:
            raise InputError(f"{path} has format {version}, from a newer ansmon. Upgrade ansmon to open it.")
        meta = {key: json.loads(value) for key, value in _query(path, "SELECT key, value FROM meta")}
        first = _query(path, _SIGNAL.format("ASC"))
        has_ecg = any(row[0] == "ecg" for row in first)
        return Input(
            name=path.name,
            format="ansmon recording",
            kind="ecg" if has_ecg else "beats",
            events=lambda: _events(path),
            chosen=f"{'SIMULATED ' * meta['simulated']}{'ECG' if has_ecg else 'beats'} from {meta['source']}",
            length_s=_length_s(path),
            simulated=meta["simulated"],
            settings=load_settings(meta["settings"]),
            duration_s=meta["duration_s"],
        )
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{path} cannot be read ({error}). If its run was cut off, copy it with the file of the same name "
            "ending in -journal to a folder that you can write to."
        ) from error


def _length_s(path: Path) -> float | None:
    try:
        first, last = (from_row(*_query(path, _SIGNAL.format(order))[0]) for order in ("ASC", "DESC"))
    except (*_DAMAGE, IndexError):
        return None
    return last.end_s - first.start_s if isinstance(first, Signal) and isinstance(last, Signal) else None


def _events(path: Path) -> Iterator[Event]:
    last_id, batch = 0, BATCH
    while True:
        try:
            rows = _query(path, "SELECT * FROM events WHERE id > ? ORDER BY id LIMIT ?", last_id, batch)
            events = [from_row(*row[1:]) for row in rows]
        except _DAMAGE as error:
            if batch > 1:  # get as near to the damage as possible
                batch //= 2
                continue
            yield Notice(f"{path.name} is damaged or cut short ({error}). Only the part before that is used.")
            return
        if not rows:
            return
        last_id = rows[-1][0]
        # The state of a link long closed would pass for the present one.
        yield from (event for event in events if not isinstance(event, Link))


def _query(path: Path, sql: str, *arguments: object) -> list[Any]:
    """Each query has its own connection, so that reading never locks out a run that is still recording.

    SQLite writes only to undo a commit that a crash cut off, and opens read-only where it cannot write.
    """
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=rw", uri=True, timeout=10)) as database:
        database.execute("PRAGMA writable_schema = ON")  # else a truncated file is refused whole
        return database.execute(sql, arguments).fetchall()
