"""What a recording stores of each event and of the settings.

A schema names the fields of format 1, which every recording holds. They can never be renamed or dropped.
A field that a class gains later needs only a default: it is stored where it differs from that, and takes the
default where a recording lacks it.
"""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ansmon.core.events import Anchor, Baseline, Battery, BeatTimes, Contact, Doubt, Ecg, Gap, Link, Marker
from ansmon.recording.checks import checked
from ansmon.settings import Settings
from ansmon.weights import Weights


@dataclass(frozen=True)
class Schema:
    stores: type[Any]
    required: tuple[str, ...]
    array: str | None = None
    """The one of those that is stored as bytes."""

    def store(self, value: object) -> dict[str, Any]:
        return {
            field.name: getattr(value, field.name)
            for field in dataclasses.fields(self.stores)
            if field.name in self.required or getattr(value, field.name) != _default(field)
        }

    def load(self, stored: Mapping[str, Any]) -> Any:
        """Raises ValueError if a field is missing, unknown or of the wrong type."""
        types = {field.name: field.type for field in dataclasses.fields(self.stores)}
        # A default in place of one of these would pass for what was recorded.
        if missing := [name for name in self.required if name not in stored]:
            raise ValueError(f"the field {missing[0]!r} is missing")
        if unknown := [name for name in stored if name not in types]:
            raise ValueError(f"the field {unknown[0]!r:.40} is unknown, and may need a newer ansmon")
        return self.stores(**{name: checked(name, value, types[name]) for name, value in stored.items()})


def _default(field: dataclasses.Field[Any]) -> object:
    return field.default if field.default_factory is dataclasses.MISSING else field.default_factory()


EVENTS = {
    "ecg": Schema(Ecg, ("values", "rate_hz", "origin_s", "first", "calibrated"), array="values"),
    "beats": Schema(BeatTimes, ("time_s",), array="time_s"),
    "gap": Schema(Gap, ("start_s", "end_s", "reason")),
    "anchor": Schema(Anchor, ("time_s", "unix_s")),
    "marker": Schema(Marker, ("time_s", "text")),
    "baseline": Schema(Baseline, ("time_s",)),
    "contact": Schema(Contact, ("touching",)),
    "battery": Schema(Battery, ("percent",)),
    "link": Schema(Link, ("state", "text")),
    "doubt": Schema(Doubt, ("text",)),
}
"""By the `kind` of their rows."""

SETTINGS = Schema(
    Settings, ("model", "poincare", "correction", "poincare_window_s", "csi_weight", "cpi_weight", "weights")
)
WEIGHTS = Schema(Weights, ("sai", "pai"))
