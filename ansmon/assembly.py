"""From what the user asked for to a monitor that is ready to start."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ansmon.files.options import ReadOptions
from ansmon.files.readers import open_file
from ansmon.live.monitor import Consumer, Monitor
from ansmon.live.source import Player, Source
from ansmon.settings import Settings
from ansmon.sim.simulator import open_simulation


@dataclass(frozen=True, kw_only=True)
class Request:
    source: str
    settings: Settings = field(default_factory=Settings)
    reading: ReadOptions = field(default_factory=ReadOptions)
    speed: float = 1.0
    duration_s: float | None = None
    mqtt: str | None = None
    monitor_id: str = "monitor"
    publish_ecg: bool = False


def assemble(request: Request, views: Sequence[Consumer]) -> Monitor:
    """Raises InputError. It reads the start of a file, so it is not for the window's thread."""
    consumers = list(views)
    source = _open_source(request)
    if request.mqtt:
        from ansmon.mqtt.publisher import Publisher

        consumers.append(Publisher(request.mqtt, request.monitor_id, request.publish_ecg))
    return Monitor(source, request.settings, consumers, request.duration_s)


def _open_source(request: Request) -> Source:
    if request.source.startswith("sim:"):
        endless = math.isfinite(request.speed) or request.duration_s is not None
        return Player(open_simulation(request.source.removeprefix("sim:"), endless=endless), request.speed)
    return Player(open_file(Path(request.source), request.reading), request.speed)
