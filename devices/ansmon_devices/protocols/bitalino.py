"""BITalino (r)evolution, asked for one analogue channel."""

from ansmon_devices.errors import ChoiceError
from ansmon_devices.protocols.framed import FramedProtocol

RATE_COMMANDS = {100.0: b"\x83", 1000.0: b"\xc3"}
IDLE, STOP = b"\xff", b"\x00"
FULL_SCALE_MV = 3300 / 1100


def checksum(frame: bytes) -> int:
    """The frame, less the four bits that hold this sum, modulo x⁴ + x + 1."""
    remainder = int.from_bytes(frame, "big") & ~0xF
    while remainder > 0xF:
        remainder ^= 0x13 << (remainder.bit_length() - 5)
    return remainder


class Bitalino(FramedProtocol):
    name = "bitalino"
    baud = 115200
    rate_hz = 1000.0
    frame_size = 3
    counter_size = 16
    # One random frame in 256 has the right sum and counter.
    lock_frames = 8
    held_frames = 3
    calibrated = True
    stop = (STOP,)

    def __init__(self, channel: int | None = None, rate_hz: float | None = None) -> None:
        super().__init__(channel, rate_hz)
        if self.rate_hz not in RATE_COMMANDS:
            raise ChoiceError(f"A BITalino cannot sample at {rate_hz:g} Hz. Choose rate=1000 or rate=100.")
        if (channel := channel or 2) > 6:
            raise ChoiceError(f"A BITalino has no channel {channel}. Choose 1 to 6, for A1 to A6.")
        # IDLE first: a board that was never stopped would not take the rate.
        self.start = (IDLE, RATE_COMMANDS[self.rate_hz], bytes([(1 << (channel - 1) << 2) + 1]))

    def decode(self, frame: bytes) -> tuple[int, float] | None:
        if checksum(frame) != frame[2] & 0xF:
            return None
        count = int.from_bytes(frame, "little") >> 2 & 0x3FF
        return frame[2] >> 4, (count / 1024 - 0.5) * FULL_SCALE_MV


PROTOCOL = Bitalino
