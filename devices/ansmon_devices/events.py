"""What a source reports. Times are seconds of signal time, and never go back."""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Ecg:
    """Evenly spaced samples, NaN where one is missing. Sample i lies at origin_s + (first + i) / rate_hz.

    Counting from an origin keeps each sample's time the same to the last bit, however a block is cut.
    """

    values: NDArray[np.float64]
    rate_hz: float
    origin_s: float = 0.0
    first: int = 0
    calibrated: bool = True
    """True if the values are millivolts."""

    @property
    def time_s(self) -> NDArray[np.float64]:
        return (
            self.origin_s + np.arange(self.first, self.first + len(self.values), dtype=float) / self.rate_hz
        )

    @property
    def start_s(self) -> float:
        return self.origin_s + self.first / self.rate_hz

    @property
    def end_s(self) -> float:
        """The time of the last sample."""
        return self.origin_s + (self.first + len(self.values) - 1) / self.rate_hz

    def part(self, start: int, stop: int) -> "Ecg":
        return replace(self, values=self.values[start:stop], first=self.first + start)


@dataclass(frozen=True, eq=False)
class BeatTimes:
    """One or more beats from a source that has no ECG."""

    time_s: NDArray[np.float64]

    @property
    def start_s(self) -> float:
        return float(self.time_s[0])

    @property
    def end_s(self) -> float:
        return float(self.time_s[-1])


@dataclass(frozen=True)
class Gap:
    """Nothing is known of this stretch. A gap that goes on comes as several, one after the other."""

    start_s: float
    end_s: float
    reason: str


@dataclass(frozen=True)
class Link:
    """The state of the connection to a device, with a sentence for the user."""

    state: Literal["connecting", "connected", "lost"]
    text: str


@dataclass(frozen=True)
class Anchor:
    """Ties signal time to the wall clock, until the next anchor."""

    time_s: float
    unix_s: float


@dataclass(frozen=True)
class Contact:
    """Whether the electrodes touch the skin. A device that cannot tell is taken to touch."""

    touching: bool


@dataclass(frozen=True)
class Battery:
    percent: int


@dataclass(frozen=True)
class Doubt:
    """A reason to distrust the timing of the whole run. Unlike a Notice, it stays with the data."""

    text: str


@dataclass(frozen=True)
class Notice:
    """Something that the user should know."""

    text: str


Signal: TypeAlias = Ecg | BeatTimes | Gap
DeviceEvent: TypeAlias = Signal | Anchor | Link | Contact | Battery | Doubt | Notice
