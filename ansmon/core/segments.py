"""A named stretch of a recording."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Segment:
    name: str
    start_s: float
    end_s: float
    upright_s: float | None = None
    """For a tilt or a stand-up, when the change of posture was complete."""
