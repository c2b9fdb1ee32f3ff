"""Keeps a fault in a view from ending the run, with its recording and its publishing."""

from collections.abc import AsyncIterator, Iterator
from contextlib import AsyncExitStack, asynccontextmanager, contextmanager

from ansmon.core.events import Notice
from ansmon.live.monitor import Consumer, Item, Monitor


def view_failed(error: BaseException) -> str:
    return (
        f"The display failed ({type(error).__name__}: {error}), so what it shows may be out of date. "
        "Monitoring goes on."
    )


class Shielded(Consumer):
    """A view whose first failure is reported. It is still given all that follows."""

    def __init__(self, view: Consumer) -> None:
        self._view = view
        self._failed = False
        self._monitor: Monitor | None = None

    @asynccontextmanager
    async def attached(self, monitor: Monitor) -> AsyncIterator[None]:
        self._monitor, stack = monitor, AsyncExitStack()
        with self._shield():
            await stack.enter_async_context(self._view.attached(monitor))
        try:
            yield
        finally:
            with self._shield():
                await stack.aclose()

    def take(self, item: Item) -> None:
        with self._shield():
            self._view.take(item)

    async def catch_up(self) -> None:
        with self._shield():
            await self._view.catch_up()

    @contextmanager
    def _shield(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if self._monitor and not self._failed:
                self._failed = True
                self._monitor.announce(Notice(view_failed(error)))
