"""Keeps the computer from sleeping during a run, which would drop the device and leave a gap."""

import asyncio
import threading
from collections.abc import AsyncIterator, Callable
from contextlib import ExitStack, asynccontextmanager, suppress

from ansmon.core.events import Notice
from ansmon.live.monitor import Consumer, Item, Monitor

RELEASE_S = 3.0
"""A desktop that does not answer delays the end of a run by no more than this."""
COMPUTER_MAY_SLEEP = (
    "The computer cannot be kept awake. Turn sleep off in its power settings, or it may interrupt the run."
)
SCREEN_MAY_SLEEP = "The screen cannot be kept on. Turn its blanking off in the computer's power settings."


class Awake(Consumer):
    """Asks the system on a thread of its own, as asking blocks and must be undone by the same thread."""

    def __init__(self, screen: bool) -> None:
        self._screen = screen
        self._over = threading.Event()

    @asynccontextmanager
    async def attached(self, monitor: Monitor) -> AsyncIterator[None]:
        loop = asyncio.get_running_loop()

        def warn(text: str) -> None:
            monitor.update(sleep_warning=text)
            monitor.emit(Notice(text))

        holder = threading.Thread(
            target=self._hold, args=(lambda text: loop.call_soon_threadsafe(warn, text),), daemon=True
        )
        holder.start()
        try:
            yield
        finally:
            self._over.set()
            await asyncio.to_thread(holder.join, RELEASE_S)

    def take(self, item: Item) -> None:
        pass

    def _hold(self, warn: Callable[[str], object]) -> None:
        # If letting go fails, the system does it when the process ends.
        with suppress(Exception), ExitStack() as held:
            computer = _ask(held, screen=False)  # on Linux, a screen that stays on does not imply it
            screen = not self._screen or _ask(held, screen=True)
            if not (computer and screen):
                warn(SCREEN_MAY_SLEEP if computer else COMPUTER_MAY_SLEEP)
            self._over.wait()


def _ask(held: ExitStack, screen: bool) -> bool:
    try:
        from wakepy import keep

        mode = keep.presenting(on_fail="pass") if screen else keep.running(on_fail="pass")
        return bool(held.enter_context(mode).active)
    except Exception:  # whatever the desktop does, the run goes on
        return False
