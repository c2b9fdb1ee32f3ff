"""Where a live run gets its events."""

import asyncio
import math
import time
from collections.abc import Awaitable, Callable
from typing import Protocol

from ansmon.events import Anchor, Event, Signal, pieces
from ansmon.input import Input


class Source(Protocol):
    name: str
    simulated: bool

    async def run(self, emit: Callable[[Event], None]) -> None:
        """Emit events as they happen, until the end or until cancelled."""


class Player:
    """Stands in for a device by playing a file or a simulation at a given speed (infinite: at once)."""

    TICK_S = 0.1
    LONGEST_PIECE_S = 2.0

    def __init__(self, played: Input, speed: float) -> None:
        self.input = played
        self.name, self.simulated = played.name, played.simulated
        self.speed = speed
        self.catch_up: Callable[[], Awaitable[None]] = lambda: asyncio.sleep(0)
        """Awaited between pieces at full speed."""

    async def run(self, emit: Callable[[Event], None]) -> None:
        reader = self.input.events()
        played_s, due = math.nan, time.monotonic()
        while event := await asyncio.to_thread(next, reader, None):
            for piece in pieces(event, min(self.TICK_S * self.speed, self.LONGEST_PIECE_S)):
                if isinstance(piece, Signal):
                    if math.isnan(played_s):
                        played_s, due = piece.start_s, time.monotonic()
                        emit(Anchor(played_s, time.time()))
                    # After a stall or a suspend, go on from here instead of racing to catch up.
                    due = max(due + (piece.end_s - played_s) / self.speed, time.monotonic() - 1)
                    played_s = piece.end_s
                    await asyncio.sleep(max(0, due - time.monotonic()))
                    if math.isinf(self.speed):
                        await self.catch_up()
                emit(piece)
