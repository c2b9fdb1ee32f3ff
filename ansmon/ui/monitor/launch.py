"""One run, from the request to its end, without ever making the window wait."""

import threading
from collections.abc import Callable

from ansmon.live.assembly import Request, assemble
from ansmon.live.history import History
from ansmon.live.monitor import Consumer, Monitor
from ansmon.live.source import Player


class Launch:
    """Opens and starts a source on a thread. The window only looks at the attributes, and calls `stop`."""

    def __init__(self, request: Request, views: list[Consumer], first: Callable[[], object]) -> None:
        """`first` may block: it waits for whatever still holds the radio or the port."""
        self.request, self.history = request, History()
        self.monitor: Monitor | None = None
        self._error: Exception | None = None
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._main, args=(views, first), name="ansmon-launch")
        self._thread.start()

    @property
    def error(self) -> Exception | None:
        return self._error or (self.monitor.status.error if self.monitor else None)

    @property
    def ended(self) -> bool:
        return not self._thread.is_alive()

    def stop(self) -> None:
        self._stopped.set()
        if self.monitor:
            self.monitor.stop()

    def wait(self) -> None:
        """Until the device is released and the recording is complete."""
        self._thread.join()

    def _main(self, views: list[Consumer], first: Callable[[], object]) -> None:
        try:
            first()
            monitor = self.monitor = assemble(self.request, [self.history, *views], in_window=True)
            if self._stopped.is_set():
                monitor.stop()
            monitor.start()
            if isinstance(monitor.source, Player):
                monitor.source.measure(lambda: self._stopped.is_set() or monitor.wait(0))
            monitor.wait()
        except Exception as error:
            self._error = error
