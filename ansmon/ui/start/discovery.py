"""A live scan for straps and serial ports, on a thread of its own as Windows demands."""

import asyncio
import threading

from ansmon_devices.errors import DeviceError
from ansmon_devices.sources import Found, serial_ports, straps

ROUND_S = 0.25
RETRY_S = 3.0


class Discovery:
    """Its attributes are replaced, never changed, so the window may read them at any time."""

    def __init__(self) -> None:
        self.straps: list[Found] = []
        self.ports: list[Found] = []
        self.problem = ""
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._main, name="ansmon-scan", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()

    def wait(self) -> None:
        """Until the radio is free. Not for the window's thread."""
        self._thread.join(15)

    def _main(self) -> None:
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            while not self._stopping.is_set():
                self.ports = serial_ports()
                try:
                    runner.run(self._listen())
                except DeviceError as error:
                    self.straps, self.problem = [], str(error)
                    self._stopping.wait(RETRY_S)

    async def _listen(self) -> None:
        from ansmon_devices.ble_scan import scanning

        async with scanning() as seen:
            self.problem = ""
            while not self._stopping.is_set():
                await asyncio.sleep(ROUND_S)
                self.straps, self.ports = straps(seen), serial_ports()
