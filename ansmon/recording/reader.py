"""A recording as an input, giving the events of its live run again."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from ansmon.core.events import Event, Link, Notice, Signal
from ansmon.core.input import Input
from ansmon.core.limits import LONGEST_INPUT_S
from ansmon.errors import InputError
from ansmon.recording.checks import Order, checked
from ansmon.recording.format import APPLICATION_ID, MALFORMED, VERSION, EventRow, from_row, load_settings

BATCH = 200
_DAMAGE = (sqlite3.Error, *MALFORMED)
_TABLES = "SELECT count(*) FROM sqlite_master WHERE name IN ('meta', 'events') AND sql LIKE 'CREATE TABLE%'"
_NEXT = "SELECT id, kind, fields, data FROM events WHERE id > ? ORDER BY id LIMIT ?"
_SIGNAL = "SELECT kind, fields, data FROM events WHERE kind IN ('ecg', 'beats', 'gap') ORDER BY id {} LIMIT 1"


def open_recording(path: Path) -> Input:
    try:
        if _query(path, "PRAGMA application_id") != [(APPLICATION_ID,)]:
            raise InputError(f"{path} is a database, but no ansmon recording. Export its ECG as CSV.")
        if (version := _query(path, "PRAGMA user_version")[0][0]) > VERSION:
            raise InputError(f"{path} has format {version}, from a newer ansmon. Upgrade ansmon to open it.")
        if _query(path, _TABLES) != [(2,)]:  # a view in a table's place might never end
            raise ValueError("a table is missing")
        return _described(path)
    except InputError:
        raise
    except sqlite3.Error as error:
        raise InputError(
            f"{path} cannot be read ({error}). If its run was cut off, copy it with the file of the same name "
            "ending in -journal to a folder that you can write to."
        ) from error
    except MALFORMED as error:
        raise InputError(f"{path} is damaged ({error}). Restore it from a copy.") from error


def _described(path: Path) -> Input:
    meta = {key: json.loads(value) for key, value in _query(path, "SELECT key, value FROM meta")}
    simulated, source = checked("simulated", meta["simulated"], bool), checked("source", meta["source"], str)
    duration_s = meta["duration_s"]
    if duration_s is not None and not (type(duration_s) in (int, float) and 0 < duration_s < 1e300):
        raise ValueError(f"duration_s cannot be {duration_s!r:.40}")
    try:
        settings = load_settings(meta["settings"])
    except InputError as error:  # its cure is for someone who is choosing a setting
        raise ValueError(str(error).partition(":")[0]) from error
    has_ecg = any(row[0] == "ecg" for row in _query(path, _SIGNAL.format("ASC")))
    return Input(
        name=path.name,
        format="ansmon recording",
        kind="ecg" if has_ecg else "beats",
        events=lambda: _events(path),
        chosen=f"{'SIMULATED ' * simulated}{'ECG' if has_ecg else 'beats'} from {source}",
        length_s=_length_s(path),
        simulated=simulated,
        settings=settings,
        duration_s=duration_s,
    )


def _length_s(path: Path) -> float | None:
    try:
        first, last = (from_row(*_query(path, _SIGNAL.format(order))[0]) for order in ("ASC", "DESC"))
    except (*_DAMAGE, IndexError):
        return None
    length_s = last.end_s - first.start_s if isinstance(first, Signal) and isinstance(last, Signal) else -1
    return length_s if 0 <= length_s <= LONGEST_INPUT_S else None


def _events(path: Path) -> Iterator[Event]:
    order = Order()
    try:
        for row in _rows(path):
            order.check(event := from_row(*row))
            # The state of a link long closed would pass for the present one.
            if not isinstance(event, Link):
                yield event
    except _DAMAGE as error:
        yield Notice(f"{path.name} is damaged or cut short ({error}). Only the part before that is used.")


def _rows(path: Path) -> Iterator[EventRow]:
    last_id, batch = 0, BATCH
    while True:
        try:
            rows = _query(path, _NEXT, last_id, batch)
        except _DAMAGE:
            if batch == 1:
                raise
            batch //= 2  # get as near to the damage as possible
            continue
        if not rows:
            return
        for row_id, kind, fields, data in rows:
            if row_id <= last_id:  # damaged pages can lead in a circle
                raise ValueError("its rows are out of order")
            last_id = row_id
            yield kind, fields, data


def _query(path: Path, sql: str, *arguments: object) -> list[Any]:
    """Each query has its own connection, so that reading never locks out a run that is still recording.

    SQLite writes only to undo a commit that a crash cut off, and opens read-only where it cannot write.
    """
    if not path.is_file():  # SQLite would create it
        raise sqlite3.OperationalError("the file has gone")
    with closing(sqlite3.connect(path.absolute(), timeout=10)) as database:
        database.execute("PRAGMA writable_schema = ON")  # else a truncated file is refused whole
        return database.execute(sql, arguments).fetchall()
