"""A device as a source: it connects, and connects again for as long as the user waits."""

import asyncio
from abc import ABC, abstractmethod

from ansmon_devices.errors import DeviceError, LinkError
from ansmon_devices.events import Link
from ansmon_devices.feed import Feed
from ansmon_devices.tasks import race
from ansmon_devices.timeline import Emit, host_time

FIRST_ATTEMPTS = 4
LONGEST_RETRY_S = 10.0
TICK_S = 0.25


class Device(ABC):
    simulated = False
    declared_hz: float | None = None

    def __init__(self, name: str) -> None:
        self.name = name
        self._delivering = False

    @abstractmethod
    async def stream(self, feed: Feed) -> None:
        """Make one connection and push its packets, until it raises DeviceError or is cancelled.

        Either way the device is stopped and released.
        """

    async def run(self, emit: Emit) -> None:
        """Until cancelled. Raises DeviceError only if the device has never delivered a signal."""
        await self.run_into(Feed(emit, self.declared_hz))

    async def run_into(self, feed: Feed) -> None:
        try:
            await race(self._keep_connected(feed), _keep_time(feed))
        finally:
            feed.interrupt("stopped")

    def delivering(self, feed: Feed, what: str) -> None:
        """For `stream` to call when data comes."""
        if not self._delivering:
            self._delivering = True
            feed.emit(Link("connected", f"Connected: {what}"))

    def progress(self, feed: Feed, text: str) -> None:
        """For `stream` to say what it is waiting for. While reconnecting, the loss stays in view instead."""
        if not feed.timeline.started:
            feed.emit(Link("connecting", text))

    async def _keep_connected(self, feed: Feed) -> None:
        failures, told = 0, ""
        while True:
            try:
                await self.stream(feed)
            except DeviceError as error:
                if self._delivering and feed.timeline.started:
                    failures, told = 0, ""
                failures += 1
                self._delivering = False
                if not feed.timeline.started and (
                    failures >= FIRST_ATTEMPTS or not isinstance(error, LinkError)
                ):
                    raise
                feed.interrupt("link lost")
                if str(error) != told:
                    told = str(error)
                    feed.emit(
                        Link("lost" if feed.timeline.started else "connecting", f"{error} Trying again.")
                    )
            await asyncio.sleep(min(0.25 * 2 ** min(failures, 10), LONGEST_RETRY_S))


async def _keep_time(feed: Feed) -> None:
    while True:
        await asyncio.sleep(TICK_S)
        feed.tick(host_time())
