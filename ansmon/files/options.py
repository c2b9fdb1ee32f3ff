"""What the user says about a file, where the file does not say it."""

from dataclasses import dataclass

from ansmon.limits import check_rate


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    channel: str | None = None
    """A channel's name, or its number counted from 0."""
    rate_hz: float | None = None

    def __post_init__(self) -> None:
        if self.rate_hz is not None:
            check_rate(self.rate_hz, "The rate")
