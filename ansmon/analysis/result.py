"""What the analysis of one file found, and its stored form, summary.json."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ansmon.analysis.offline.goodness_of_fit import GoodnessOfFit
from ansmon.analysis.provenance import Json, Provenance

FORMAT = 1


@dataclass(frozen=True)
class Stretch:
    """The whole recording, an hour or a segment."""

    segment: str
    start_s: float
    end_s: float
    good_share: float
    intervals: int
    measures: Mapping[str, float | None]
    """Each of the table of measures, in its order."""

    def to_json(self) -> Json:
        place = {"segment": self.segment, "start_s": self.start_s, "end_s": self.end_s}
        return {**place, "good_share": self.good_share, "intervals": self.intervals, **self.measures}


@dataclass(frozen=True, kw_only=True)
class Analysis:
    provenance: Provenance
    step_s: float
    warnings: Sequence[str]
    duration_s: float
    quality: Mapping[str, float]
    """The share of the frames that have each."""
    cautions: Mapping[str, float]
    """Likewise."""
    beats: Mapping[str, int]
    """How many have each label."""
    fit: GoodnessOfFit
    whole: Stretch
    hours: Sequence[Stretch]
    segments: Sequence[Stretch]

    def to_json(self) -> Json:
        return {
            "format": FORMAT,
            **self.provenance.to_json(),
            "step_s": self.step_s,
            "warnings": self.warnings,
            "duration_s": self.duration_s,
            "quality": self.quality,
            "beats": self.beats,
            **dataclasses.asdict(self.fit),
            "whole": self.whole.to_json(),
            "hours": [hour.to_json() for hour in self.hours],
            "segments": [segment.to_json() for segment in self.segments],
            "cautions": self.cautions,
        }


def table_rows(stored: Json) -> list[Json]:
    """A file's rows of cohort.csv."""
    return [stored["whole"], *stored["segments"]]
