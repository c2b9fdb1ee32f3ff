"""The standard Bluetooth Heart Rate Service: intervals, and skin contact."""

import struct
from dataclasses import dataclass

from ansmon_devices.events import Contact
from ansmon_devices.packets import Intervals, Packet
from ansmon_devices.protocols.base import BleProtocol, sig_uuid

MEASUREMENT = sig_uuid("2a37")
TICKS_PER_S = 1024
WIDE_RATE, TOUCHING, KNOWS_CONTACT, HAS_ENERGY, HAS_INTERVALS = (1 << bit for bit in range(5))


@dataclass(frozen=True)
class Measurement:
    bpm: int
    contact: bool | None
    """None if the sensor cannot tell."""
    rr_s: tuple[float, ...]


def decode(data: bytes) -> Measurement | None:
    """None for a truncated packet."""
    flags = data[0] if data else 0
    rate_end = 3 if flags & WIDE_RATE else 2
    rr_start = rate_end + (2 if flags & HAS_ENERGY else 0)
    ticks = data[rr_start:] if flags & HAS_INTERVALS else b""
    if len(data) < rr_start or len(ticks) % 2:
        return None
    return Measurement(
        bpm=int.from_bytes(data[1:rate_end], "little"),
        contact=bool(flags & TOUCHING) if flags & KNOWS_CONTACT else None,
        rr_s=tuple(count / TICKS_PER_S for (count,) in struct.iter_unpack("<H", ticks)),
    )


class HeartRate(BleProtocol):
    title = "intervals"
    service = sig_uuid("180d")
    notifying = (MEASUREMENT,)

    def receive(self, characteristic: str, data: bytes) -> list[Packet]:
        if (measurement := decode(data)) is None:
            return []
        contact = [] if measurement.contact is None else [Contact(measurement.contact)]
        return [*contact, Intervals(measurement.rr_s, contact_unknown=not contact)]


PROTOCOL = HeartRate
