"""Raw ECG from a Polar H10, through Polar's measurement data (PMD) service."""

import numpy as np

from ansmon_devices.errors import LinkError, RefusalError
from ansmon_devices.packets import Stamped
from ansmon_devices.protocols.base import BleProtocol, Write

CONTROL = "fb005c81-02e7-f387-1cad-8acd2d8df0c8"
DATA = "fb005c82-02e7-f387-1cad-8acd2d8df0c8"
NOMINAL_HZ = 130.0  # the true rate is up to 2 % off

ECG = 0
STARTING, STOPPING = 2, 3
START = Write(CONTROL, bytes([STARTING, ECG, 0, 1, 130, 0, 1, 1, 14, 0]))  # 130 Hz, 14 bits
STOP = Write(CONTROL, bytes([STOPPING, ECG]))
REPLY, ENDED = 0xF0, 0x01
OK, ALREADY = 0, 6
REASONS = {
    2: "it has no ECG",
    3: "it has no ECG",
    ALREADY: "another app is using its ECG",
    10: "this Bluetooth adapter's packets are too small",
    13: "it is on its charger",
}


def decode(frame: bytes) -> Stamped | None:
    """None for anything but a whole frame of uncompressed ECG."""
    if len(frame) < 13 or (len(frame) - 10) % 3 or frame[0] & 0x3F != ECG or frame[9] != 0:
        return None
    microvolts = [
        int.from_bytes(frame[at : at + 3], "little", signed=True) for at in range(10, len(frame), 3)
    ]
    return Stamped(np.array(microvolts) / 1000, int.from_bytes(frame[1:9], "little"), NOMINAL_HZ)


class Polar(BleProtocol):
    title = "Polar ECG"
    service = "fb005c80-02e7-f387-1cad-8acd2d8df0c8"
    name_prefixes = ("Polar H",)
    notifying = (CONTROL, DATA)
    start = (START,)
    stop = (STOP,)  # a stream left running drains the battery
    first_data_s = 45.0  # users report 30 s

    def __init__(self) -> None:
        self._restarted = False

    def receive(self, characteristic: str, data: bytes) -> list[Stamped | Write]:
        if characteristic == DATA:
            return [frame] if (frame := decode(data)) else []
        if data[:1] == bytes([ENDED]) and ECG in data[1:]:
            raise LinkError("The strap ended its ECG stream.")
        if len(data) < 4 or data[0] != REPLY:  # BlueZ also repeats reads as notifications
            return []
        opcode, status = data[1], data[3]
        if opcode == STOPPING:
            return [START] if self._restarted else []
        if opcode != STARTING or status == OK:
            return []
        if status == ALREADY and not self._restarted:
            self._restarted = True
            return [STOP]
        raise RefusalError(REASONS.get(status, f"it answered with status {status}"))


PROTOCOL = Polar
