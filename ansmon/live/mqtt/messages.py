"""The payloads of the topics."""

import dataclasses
import secrets
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from ansmon.core.codes import FRAME_RATE_HZ
from ansmon.core.events import Baseline, Ecg, Gap, Link, Marker
from ansmon.core.measures import LIVE
from ansmon.core.version import __version__
from ansmon.live.alerts import Alert
from ansmon.live.monitor import Item, Monitor
from ansmon.output import DECIMALS, Output, part, values

SCHEMA = 1
LARGEST_BLOCK = FRAME_RATE_HZ
"""Frames in one message."""

Payload = dict[str, Any]


class Messages:
    """Words the messages of one run, and numbers them topic by topic."""

    def __init__(self, monitor: Monitor, with_ecg: bool) -> None:
        self.run = secrets.token_hex(6)
        self._monitor = monitor
        self._with_ecg = with_ecg
        self._sent: Counter[str] = Counter()

    def about(self, item: Item) -> Iterator[tuple[str, bytes]]:
        """Yield (topic, payload)."""
        for topic, body in self._bodies(item):
            yield topic, self._numbered(topic, body)

    def state(self) -> bytes:
        status = self._monitor.status
        figures = {field: round(value, DECIMALS) for field, value in status.values.items()}
        condition = {
            "quality": status.quality,
            "caution": status.caution or None,
            "warm_up_left_s": round(status.warm_up_left_s, 1) if status.quality == "warming_up" else None,
            "alerts": [
                {"alert": one.kind, "technical": one.technical, "text": one.text} for one in status.alerts
            ],
            "battery_percent": status.battery_percent,
            "dropped": status.dropped,
        }
        return self._numbered("state", self._when(status.time_s) | figures | condition)

    def dropped(self, count: int) -> tuple[str, bytes]:
        topic, body = self._event("dropped", self._monitor.status.time_s, count=count)
        return topic, self._numbered(topic, body)

    def status(self, state: str) -> bytes:
        settings = dataclasses.asdict(self._monitor.settings)
        return self._encode({"state": state, "version": __version__, "settings": settings})

    def _bodies(self, item: Item) -> Iterator[tuple[str, Payload]]:
        match item:
            case Output(beats, frames):
                if beats:
                    yield "beats", {name: _listed(column) for name, column in dict(beats).items()}
                for start in range(0, len(frames), LARGEST_BLOCK):
                    block = part(frames, slice(start, start + LARGEST_BLOCK))
                    head = {**self._when(float(block["time_s"][0])), "step_s": 1 / FRAME_RATE_HZ}
                    columns = dict(
                        zip(LIVE, np.ascontiguousarray(values(block).round(DECIMALS)), strict=True)
                    )
                    cautions = [caution or None for caution in block["caution"].tolist()]
                    words = {"quality": _listed(block["quality"]), "caution": cautions}
                    yield "indices", head | columns | words
            case Ecg() if self._with_ecg:
                unit = "mV" if item.calibrated else None
                body = {"step_s": 1 / item.rate_hz, "unit": unit, "samples": _listed(item.values)}
                yield "ecg", self._when(item.start_s) | body
            case Gap(start_s, end_s, reason):
                yield self._event("gap", start_s, end_s=round(end_s, DECIMALS), text=reason)
            case Marker(time_s, text):
                yield self._event("marker", time_s, text=text)
            case Baseline(time_s):
                yield self._event("baseline", time_s)
            case Alert(kind, active, text, time_s):
                yield self._event(
                    "alert", time_s, alert=kind, active=active, technical=item.technical, text=text
                )
            case Link(state):
                yield self._event("link", self._monitor.status.time_s, state=state)

    def _event(self, kind: str, time_s: float, **details: object) -> tuple[str, Payload]:
        return "events", {"kind": kind, **self._when(time_s), **details}

    def _when(self, time_s: float) -> Payload:
        return {"time_s": round(time_s, DECIMALS), "unix_s": round(time_s + self._monitor.unix_offset_s, 3)}

    def _numbered(self, topic: str, body: Payload) -> bytes:
        self._sent[topic] += 1
        return self._encode({"seq": self._sent[topic] - 1, **body})

    def _encode(self, body: Payload) -> bytes:
        """orjson writes NaN as null."""
        envelope = {"schema": SCHEMA, "run": self.run, "simulated": self._monitor.source.simulated}
        return orjson.dumps(envelope | body, option=orjson.OPT_SERIALIZE_NUMPY)


def _listed(column: NDArray[Any]) -> object:
    return column.tolist() if column.dtype.kind == "U" else np.ascontiguousarray(column).round(DECIMALS)
