"""Olimex SHIELD-EKG-EMG and other OpenEEG P2 boards.

They claim 256 Hz, but the stock sketch's timer suggests 250, so the rate is measured.
"""

import struct

from ansmon_devices.errors import ChoiceError
from ansmon_devices.protocols.framed import FramedProtocol

_FRAME = struct.Struct(">3sB6Hx")
SYNC = b"\xa5\x5a\x02"


class Olimex(FramedProtocol):
    name = "olimex"
    baud = 57600
    frame_size = _FRAME.size
    counter_size = 256
    lock_frames = 2

    def __init__(self, channel: int | None = None, rate_hz: float | None = None) -> None:
        super().__init__(channel, rate_hz)
        if (channel or 1) > 6:
            raise ChoiceError(f"An Olimex board has no channel {channel}. Choose 1 to 6.")

    def decode(self, frame: bytes) -> tuple[int, float] | None:
        sync, counter, *channels = _FRAME.unpack(frame)
        return (counter, channels[(self.channel or 1) - 1]) if sync == SYNC and max(channels) < 1024 else None


PROTOCOL = Olimex
