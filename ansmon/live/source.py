"""Where a live run gets its events."""

import asyncio
import math
import time
from collections.abc import AsyncGenerator
from typing import Protocol

from ansmon.events import Event, Signal, pieces
from ansmon.input import Input


class Source(Protocol):
    name: str
    simulated: bool

    def events(self) -> AsyncGenerator[Event, None]:
        """Yield events as they happen. Closing the generator releases the device."""


class Player:
    """Stands in for a device by playing a file or a simulation at a given speed (infinite: at once)."""

    TICK_S = 0.1
    LONGEST_PIECE_S = 2.0

    def __init__(self, played: Input, speed: float) -> None:
        self.input = played
        self.name, self.simulated = played.name, played.simulated
        self.speed = speed

    async def events(self) -> AsyncGenerator[Event, None]:
        reader = self.input.events()
        played_s, due = math.nan, time.monotonic()
        while event := await asyncio.to_thread(next, reader, None):
            for piece in pieces(event, min(self.TICK_S * self.speed, self.LONGEST_PIECE_S)):
                if isinstance(piece, Signal):
                    step_s = piece.end_s - (piece.start_s if math.isnan(played_s) else played_s)
                    # After a stall or a suspend, go on from here instead of racing to catch up.
                    due = max(due + step_s / self.speed, time.monotonic() - 1)
                    played_s = piece.end_s
                    await asyncio.sleep(max(0, due - time.monotonic()))
                yield piece
