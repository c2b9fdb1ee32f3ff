"""Raw ECG from a Movesense sensor, through its GATT SensorData protocol."""

import numpy as np

from ansmon_devices.errors import RefusalError
from ansmon_devices.packets import Stamped
from ansmon_devices.protocols.base import BleProtocol, Write

COMMAND = "34800001-7185-4d5d-b431-630e7050e8f0"
RESPONSE = "34800002-7185-4d5d-b431-630e7050e8f0"
RATE_HZ = 200  # 500 Hz and above lose packets
REFERENCE = 99
SUBSCRIBE, UNSUBSCRIBE = 1, 2
RESULT, DATA = 1, 2

LAYOUTS = {70: ("<i4", 0.381469726563e-3), 38: ("<i2", 1e-3)}
"""By packet length, the type and the millivolts of its 16 samples."""


class Movesense(BleProtocol):
    title = "Movesense ECG"
    service = "34802252-7185-4d5d-b431-630e7050e8f0"
    name_prefixes = ("Movesense",)
    notifying = (RESPONSE,)
    start = (Write(COMMAND, bytes([SUBSCRIBE, REFERENCE]) + f"/Meas/ECG/{RATE_HZ}".encode()),)
    stop = (Write(COMMAND, bytes([UNSUBSCRIBE, REFERENCE])),)

    def __init__(self) -> None:
        self._clock_ms: int | None = None

    def receive(self, characteristic: str, data: bytes) -> list[Stamped]:
        if len(data) < 4 or data[1] != REFERENCE:
            return []
        # Older firmware sends no result on success, and its one error big-endian.
        if data[0] == RESULT and not 200 <= (status := int.from_bytes(data[2:4], "little")) < 300:
            raise RefusalError(f"it answered with status {min(status, int.from_bytes(data[2:4], 'big'))}")
        if data[0] != DATA or len(data) not in LAYOUTS:
            return []
        clock_ms = int.from_bytes(data[2:6], "little")
        if self._clock_ms is not None:  # unwrap the 32 bits
            clock_ms = self._clock_ms + (clock_ms - self._clock_ms + 2**31) % 2**32 - 2**31
        self._clock_ms = clock_ms
        layout, millivolts = LAYOUTS[len(data)]
        values = np.frombuffer(data, layout, offset=6) * millivolts
        return [Stamped(values, clock_ms * 10**6 + (len(values) - 1) * 10**9 // RATE_HZ, RATE_HZ)]


PROTOCOL = Movesense
