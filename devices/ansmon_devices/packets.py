"""What a protocol makes of bytes, before it is placed in time."""

from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ansmon_devices.events import Contact


@dataclass(frozen=True, eq=False)
class Stamped:
    """ECG in mV from a device that has a clock."""

    values: NDArray[np.float64]
    last_ns: int
    """The device's time of the last sample."""
    nominal_hz: float


@dataclass(frozen=True, eq=False)
class Counted:
    """ECG from a device that only counts. It may be empty, to report a loss alone."""

    values: NDArray[np.float64]
    lost: int = 0
    """At least so many samples are missing just before these."""
    calibrated: bool = False
    """True if the values are millivolts."""


@dataclass(frozen=True)
class Intervals:
    """The beats since the last packet, which may be none."""

    rr_s: tuple[float, ...]
    contact_unknown: bool = field(default=False, compare=False)
    """True if the packet says that the strap cannot tell whether it touches the skin."""


Packet: TypeAlias = Stamped | Counted | Intervals | Contact
