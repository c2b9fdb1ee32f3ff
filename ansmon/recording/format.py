"""Events as rows of SQLite.

The names of the events' and the settings' fields are part of the format: renaming one needs a migration.
"""

import dataclasses
import json
from typing import Any

import numpy as np

from ansmon.events import Anchor, Baseline, Battery, BeatTimes, Contact, Ecg, Event, Gap, Link, Marker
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
}
_KIND_OF = {event_type: kind for kind, event_type in KINDS.items()}
_ARRAYS = {"ecg": "values", "beats": "time_s"}

Row = tuple[str, str, bytes | None]


def to_row(event: Event) -> Row:
    kind, fields, data = _KIND_OF[type(event)], dict(vars(event)), None
    if kind in _ARRAYS:
        array = fields.pop(_ARRAYS[kind])
        with np.errstate(over="ignore"):
            fields["dtype"] = "<f4" if np.array_equal(array.astype("<f4"), array, equal_nan=True) else "<f8"
        data = array.astype(fields["dtype"]).tobytes()
    return kind, json.dumps(fields, separators=(",", ":")), data


def from_row(kind: str, text: str, data: bytes | None) -> Event:
    fields = json.loads(text)
    if kind in _ARRAYS:
        fields[_ARRAYS[kind]] = np.frombuffer(data or b"", fields.pop("dtype")).astype(float)
    return KINDS[kind](**fields)


def store_settings(settings: Settings) -> dict[str, Any]:
    return dataclasses.asdict(settings)


def load_settings(stored: dict[str, Any]) -> Settings:
    weights = Weights(**{name: tuple(values) for name, values in stored["weights"].items()})
    return Settings(**{**stored, "weights": weights})
