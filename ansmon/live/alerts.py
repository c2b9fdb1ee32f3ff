"""Conditions that need someone's attention."""

from dataclasses import dataclass
from typing import Literal

AlertKind = Literal["link", "lead_off", "battery", "disk", "low_heart_rate", "high_heart_rate", "pause"]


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
        return self.kind in ("link", "lead_off", "battery", "disk")
