"""Events as rows of SQLite.

The names of the events' and the settings' fields are part of the format: renaming one needs a migration.
"""

import dataclasses
import json
from typing import Any

import numpy as np

from ansmon.core.events import (
    Anchor,
    Baseline,
    Battery,
    BeatTimes,
    Contact,
    Doubt,
    Ecg,
    Event,
    Gap,
    Link,
    Marker,
)
from ansmon.recording.checks import check_event, checked, checked_fields
from ansmon.settings import Settings
from ansmon.weights import Weights

MAGIC = b"SQLite format 3\0"
APPLICATION_ID = int.from_bytes(b"ANSM", "big")
VERSION = 1

SCHEMA = f"""
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {VERSION};
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE events (id INTEGER PRIMARY KEY, kind TEXT NOT NULL, fields TEXT NOT NULL, data BLOB);
"""

KINDS: dict[str, type[Event]] = {
    "ecg": Ecg,
    "beats": BeatTimes,
    "gap": Gap,
    "anchor": Anchor,
    "marker": Marker,
    "baseline": Baseline,
    "contact": Contact,
    "battery": Battery,
    "link": Link,
    "doubt": Doubt,
}
_KIND_OF = {event_type: kind for kind, event_type in KINDS.items()}
_ARRAYS = {"ecg": "values", "beats": "time_s"}

EventRow = tuple[str, str, bytes | None]
MALFORMED = (ValueError, KeyError, TypeError, RecursionError)


def to_row(event: Event) -> EventRow:
    kind, fields, data = _KIND_OF[type(event)], dict(vars(event)), None
    if kind in _ARRAYS:
        array = fields.pop(_ARRAYS[kind])
        with np.errstate(over="ignore"):
            narrow = array.astype("<f4")
        stored = narrow if narrow.astype(float).tobytes() == array.tobytes() else array.astype("<f8")
        fields["dtype"], data = stored.dtype.str, stored.tobytes()
    return kind, json.dumps(fields, separators=(",", ":")), data


def from_row(kind: str, text: str, data: bytes | None) -> Event:
    """Raises one of MALFORMED for a row that no run could have written."""
    fields = dict(json.loads(text))
    if kind in _ARRAYS:
        if (dtype := fields.pop("dtype")) not in ("<f4", "<f8"):
            raise ValueError(f"dtype cannot be {dtype!r:.40}")
        with np.errstate(invalid="ignore"):  # a signalling NaN
            fields[_ARRAYS[kind]] = np.frombuffer(data or b"", dtype).astype(float)
    check_event(event := KINDS[kind](**checked_fields(KINDS[kind], fields)))
    return event


def store_settings(settings: Settings) -> dict[str, Any]:
    return dataclasses.asdict(settings)


def load_settings(stored: dict[str, Any]) -> Settings:
    fields = checked_fields(Settings, dict(stored))
    lists = checked_fields(Weights, dict(fields["weights"]))
    weights = {name: tuple(checked(name, one, float) for one in values) for name, values in lists.items()}
    return Settings(**{**fields, "weights": Weights(**weights)})
