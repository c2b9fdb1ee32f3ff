"""Messages that the broker has not yet acknowledged."""

import asyncio
import itertools
import time
from collections import deque
from collections.abc import Awaitable, Callable

CAPACITY_BYTES = 48 << 20
"""About 20 minutes of one monitor's output, and still over 10 with raw ECG at 2000 Hz."""

BATCH = 10
"""Messages under way at once."""


class Outbox:
    """First in, first out. Past its capacity the oldest are dropped, and counted."""

    def __init__(self) -> None:
        self._messages: deque[tuple[str, bytes]] = deque()
        self._bytes = 0
        self._removed = 0
        self._filled = asyncio.Event()
        self._moved = time.monotonic()
        self.dropped = 0

    def __len__(self) -> int:
        return len(self._messages)

    @property
    def stuck_s(self) -> float:
        """How long messages have waited without any being acknowledged."""
        return time.monotonic() - self._moved if self._messages else 0.0

    def put(self, topic: str, payload: bytes) -> None:
        if not self._messages:
            self._moved = time.monotonic()
        self._messages.append((topic, payload))
        self._bytes += len(payload)
        while self._bytes > CAPACITY_BYTES:
            self._remove_oldest()
            self.dropped += 1
        self._filled.set()

    async def deliver(self, send: Callable[[str, bytes], Awaitable[None]]) -> None:
        """Send for ever. Messages leave the outbox only once `send` has returned for their whole batch."""
        while True:
            await self._filled.wait()
            batch = list(itertools.islice(self._messages, BATCH))
            done_at = self._removed + len(batch)
            for result in await asyncio.gather(*itertools.starmap(send, batch), return_exceptions=True):
                if result is not None:
                    raise result
            self._moved = time.monotonic()
            while self._removed < done_at:
                self._remove_oldest()
            if not self._messages:
                self._filled.clear()

    def _remove_oldest(self) -> None:
        self._bytes -= len(self._messages.popleft()[1])
        self._removed += 1
