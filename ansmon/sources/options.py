"""What the user says about a file, where the file does not say it."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from ansmon.core.limits import check_rate
from ansmon.errors import InputError
from ansmon.sources.text.cells import MILLIVOLTS, SECONDS, unit_named

Content: TypeAlias = Literal["ecg", "intervals", "beats"]
Decimal: TypeAlias = Literal["point", "comma"]


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    channel: str | None = None
    """A channel's name, or its number counted from 0."""
    rate_hz: float | None = None
    unit: str | None = None
    """A voltage, for the ECG, or a unit of time, for a text file's intervals or times."""
    content: Content | None = None
    decimal: Decimal | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if self.rate_hz is not None:
            check_rate(self.rate_hz, "The rate")
        if self.unit is not None and unit_named(self.unit) not in {*MILLIVOLTS, *SECONDS}:
            raise InputError(
                f"The unit {self.unit!r} is unknown. Give V, mV, uV, nV, h, min, s, ms, us or ns."
            )
        try:
            "a".encode("utf-8" if self.encoding is None else self.encoding)
        except (LookupError, ValueError) as error:
            raise InputError(f"The encoding {self.encoding!r} is unknown. Give one like cp1251.") from error

    @property
    def time_unit(self) -> str | None:
        unit = unit_named(self.unit or "")
        return unit if unit in SECONDS else None
