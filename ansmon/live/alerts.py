"""Conditions that need someone's attention."""

from dataclasses import dataclass
from typing import ClassVar, Literal

from ansmon.errors import InputError

AlertKind = Literal[
    "link", "lead_off", "battery", "disk", "timing", "low_heart_rate", "high_heart_rate", "pause"
]


@dataclass(frozen=True)
class Alert:
    """The start or the end of a condition. The text is published, so it names no file or device."""

    kind: AlertKind
    active: bool
    text: str
    time_s: float

    @property
    def technical(self) -> bool:
        """True if it is about the equipment, and False if about a limit that the user set."""
        return self.kind in ("link", "lead_off", "battery", "disk", "timing")


@dataclass(frozen=True, kw_only=True)
class Limits:
    """The user's own. None is no limit."""

    low_bpm: float | None = None
    high_bpm: float | None = None
    pause_s: float | None = None

    RANGES: ClassVar = {"low_bpm": (20, 250), "high_bpm": (20, 250), "pause_s": (1, 15)}

    def __post_init__(self) -> None:
        for name, (least, most) in self.RANGES.items():
            if (value := getattr(self, name)) is not None and not least <= value <= most:
                what = "pause, in seconds" if name == "pause_s" else "heart rate"
                raise InputError(f"{value:g} is no usable limit for the {what}. Choose {least} to {most}.")
        if self.low_bpm and self.high_bpm and self.low_bpm >= self.high_bpm:
            raise InputError("The low limit of the heart rate must be below the high one.")
