"""Reading other monitors' messages, which anyone with access to the broker may have written."""

import math
from dataclasses import dataclass
from typing import Any

import orjson

from ansmon.core.measures import LIVE
from ansmon.live.mqtt.messages import SCHEMA
from ansmon.output import QUALITY_NAMES

LARGEST_BYTES = 16_384
LARGEST_VALUE = 1e9
LONGEST_TEXT = 200
MOST_ALERTS = 10
_QUALITIES = QUALITY_NAMES.tolist()


class MalformedError(Exception):
    pass


@dataclass(frozen=True)
class Reading:
    """A `state` message."""

    run: str
    seq: int
    simulated: bool
    quality: str
    values: dict[str, float]
    alerts: tuple[tuple[bool, str], ...]
    """Whether each is technical, and its text."""


def parse(payload: object) -> dict[str, Any] | None:
    """None unless it is a JSON object of a sane size, in our schema."""
    if not isinstance(payload, bytes | bytearray) or len(payload) > LARGEST_BYTES:
        return None
    try:
        body = orjson.loads(payload)
    except ValueError:
        return None
    return (
        body
        if isinstance(body, dict) and type(body.get("schema")) is int and body["schema"] == SCHEMA
        else None
    )


def read_state(body: dict[str, Any]) -> Reading:
    quality, alerts = typed(body, "quality", str), typed(body, "alerts", list, [])
    if quality not in _QUALITIES or len(alerts) > MOST_ALERTS:
        raise MalformedError
    values = {field: _number(body.get(field)) for field in LIVE}
    if quality != "good":  # whatever it claims, only the heart rate means anything then
        values = dict.fromkeys(LIVE, math.nan) | {"hr_bpm": values["hr_bpm"]}
    return Reading(
        run=text(body, "run", ""),
        seq=typed(body, "seq", int, 0),
        simulated=typed(body, "simulated", bool, False),
        quality=quality,
        values=values,
        alerts=tuple((typed(alert, "technical", bool), text(alert, "text")) for alert in alerts),
    )


def typed(body: object, key: str, kind: type, default: object = None) -> Any:
    if not isinstance(body, dict) or type(value := body.get(key, default)) is not kind:
        raise MalformedError
    return value


def text(body: object, key: str, default: str | None = None) -> str:
    """One short line."""
    return "".join(
        char if char.isprintable() else " " for char in typed(body, key, str, default)[:LONGEST_TEXT]
    )


def _number(value: Any) -> float:
    if value is None:
        return math.nan
    if type(value) not in (int, float) or not abs(value) < LARGEST_VALUE:
        raise MalformedError
    return float(value)
