"""The table of measures: every number that ansmon reports, and how it is named and shown.

Frames, tables, messages, summaries, reports and screens all take their measures from here. To add one, write
a row at the end of the table, and have an estimator fill it by name (or, if it is not `live`, the summary).
"""

import math
from collections import namedtuple
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

Branch = Literal["heart", "sympathetic", "parasympathetic", "both"]
"""What a measure speaks of, which sets its colour."""

INDICES = "Autonomic indices (medians)"
VARIABILITY = "Heart-rate variability"
ENTROPY = "Entropy of the indices"
UNCERTAINTY = "Uncertainty of the indices"
FIT = "Fit of the point process"

Z_95 = 1.96
"""Standard errors to either side of a value that make its 95 % interval."""


@dataclass(frozen=True)
class Measure:
    name: str
    """Of its column and its field. A released name never changes."""
    label: str
    unit: str
    decimals: int
    """As shown to a person. Tables and messages have more."""
    branch: Branch
    meaning: str
    _: KW_ONLY
    group: str = INDICES
    """The heading under which a report lists it."""
    live: bool = True
    """Whether every frame has it. If not, only summaries do."""
    headline: bool = False
    """Whether the window, the terminal and Home Assistant show it."""
    abbreviation: str = ""
    heeds_caution: bool = False
    """Whether it comes from SAI or PAI, and so means nothing in a frame with a caution."""
    error: str = ""
    """The name of its standard error, if it has one."""

    @property
    def short(self) -> str:
        """Its label where there is little room."""
        return self.abbreviation or self.label

    @property
    def title(self) -> str:
        return f"{self.label}, {self.unit}" if self.unit else self.label

    def show(self, value: float) -> str:
        return f"{value:.{self.decimals}f}" if math.isfinite(value) else "--"


# In the order of a summary's columns, which is released.
# fmt: off
_TABLE = (
    Measure("hr_bpm", "Heart rate", "bpm", 0, "heart",
            "Heart rate, in beats a minute.", headline=True, abbreviation="HR"),
    Measure("sai", "SAI", "", 1, "sympathetic",
            "Sympathetic activity: rises on standing or strain.", headline=True, heeds_caution=True, error="sai_se"),
    Measure("pai", "PAI", "", 1, "parasympathetic",
            "Parasympathetic activity: rises at rest.", headline=True, heeds_caution=True, error="pai_se"),
    Measure("sai_pai", "SAI/PAI", "", 2, "both",
            "The balance: higher is more sympathetic.", headline=True, heeds_caution=True),
    Measure("sai_norm", "SAI, normalised", "", 1, "sympathetic",
            "SAI over the squared interval, so that it follows heart rate too.", heeds_caution=True),
    Measure("pai_norm", "PAI, normalised", "", 1, "parasympathetic",
            "PAI times twice the interval, so that it follows heart rate too.", heeds_caution=True),
    Measure("sai_kalman", "SAI, Kalman", "", 1, "sympathetic",
            "SAI from a Kalman filter, once a beat.", heeds_caution=True),
    Measure("pai_kalman", "PAI, Kalman", "", 1, "parasympathetic",
            "PAI from a Kalman filter, once a beat.", heeds_caution=True),
    Measure("csi", "CSI", "", 2, "sympathetic",
            "Sympathetic index from rate and slow variation.", headline=True),
    Measure("cpi", "CPI", "", 2, "parasympathetic",
            "Vagal index from rate and fast variation.", headline=True),
    Measure("mu_rr_ms", "Expected RR", "ms", 0, "heart",
            "The length that the model expects of the interval under way.", group=VARIABILITY),
    Measure("sigma_rr_ms", "SD of expected RR", "ms", 1, "heart",
            "How far the interval under way may stray from that.", group=VARIABILITY),
    Measure("lf_ms2", "LF, point process", "ms²", 0, "both",
            "The model's power at 0.04 to 0.15 Hz.", group=VARIABILITY, abbreviation="LF"),
    Measure("hf_ms2", "HF, point process", "ms²", 0, "parasympathetic",
            "The model's power at 0.15 to 0.4 Hz.", group=VARIABILITY, abbreviation="HF"),
    Measure("sai_kalman_norm", "SAI, Kalman, normalised", "", 1, "sympathetic",
            "The Kalman filter's SAI over the squared interval.", live=False, heeds_caution=True),
    Measure("pai_kalman_norm", "PAI, Kalman, normalised", "", 1, "parasympathetic",
            "The Kalman filter's PAI times twice the interval.", live=False, heeds_caution=True),
    Measure("csi_retrospective", "CSI, retrospective", "", 2, "sympathetic",
            "CSI as published, centred on the whole recording.", live=False),
    Measure("cpi_retrospective", "CPI, retrospective", "", 2, "parasympathetic",
            "CPI as published, centred on the whole recording.", live=False),
    Measure("lf_wigner_ms2", "LF, Wigner-Ville", "ms²", 0, "both",
            "Power at 0.04 to 0.15 Hz, moment by moment.", group=VARIABILITY, live=False),
    Measure("hf_wigner_ms2", "HF, Wigner-Ville", "ms²", 0, "parasympathetic",
            "Power at 0.15 to 0.4 Hz, moment by moment.", group=VARIABILITY, live=False),
    Measure("mean_rr_ms", "Mean RR", "ms", 0, "heart",
            "The mean of the normal intervals.", group=VARIABILITY, live=False),
    Measure("sdnn_ms", "SDNN", "ms", 1, "both",
            "The standard deviation of the normal intervals.", group=VARIABILITY, live=False),
    Measure("rmssd_ms", "RMSSD", "ms", 1, "parasympathetic",
            "Beat-to-beat variation: higher is more vagal.", group=VARIABILITY, headline=True),
    Measure("pnn50_percent", "pNN50", "%", 1, "parasympathetic",
            "The share of changes of the interval that exceed 50 ms.", group=VARIABILITY, live=False),
    Measure("triangular_index", "Triangular index", "", 1, "both",
            "The count of intervals over the height of their histogram.", group=VARIABILITY, live=False),
    Measure("tinn_ms", "TINN", "ms", 0, "both",
            "The base of the triangle that best fits that histogram.", group=VARIABILITY, live=False),
    Measure("lf_welch_ms2", "LF, Welch", "ms²", 0, "both",
            "Mean power at 0.04 to 0.15 Hz.", group=VARIABILITY, live=False, abbreviation="LF"),
    Measure("hf_welch_ms2", "HF, Welch", "ms²", 0, "parasympathetic",
            "Mean power at 0.15 to 0.4 Hz.", group=VARIABILITY, live=False, abbreviation="HF"),
    Measure("sai_sampen", "SampEn of SAI", "", 2, "sympathetic",
            "How seldom the patterns of SAI repeat.",
            group=ENTROPY, live=False, heeds_caution=True),
    Measure("sai_fuzzyen", "FuzzyEn of SAI", "", 2, "sympathetic",
            "How seldom the patterns of SAI repeat, with a soft tolerance.",
            group=ENTROPY, live=False, heeds_caution=True),
    Measure("sai_disten", "DistEn of SAI", "", 3, "sympathetic",
            "How varied the distances between the patterns of SAI are.",
            group=ENTROPY, live=False, heeds_caution=True),
    Measure("pai_sampen", "SampEn of PAI", "", 2, "parasympathetic",
            "How seldom the patterns of PAI repeat.",
            group=ENTROPY, live=False, heeds_caution=True),
    Measure("pai_fuzzyen", "FuzzyEn of PAI", "", 2, "parasympathetic",
            "How seldom the patterns of PAI repeat, with a soft tolerance.",
            group=ENTROPY, live=False, heeds_caution=True),
    Measure("pai_disten", "DistEn of PAI", "", 3, "parasympathetic",
            "How varied the distances between the patterns of PAI are.",
            group=ENTROPY, live=False, heeds_caution=True),
    Measure("ks_distance", "KS distance", "", 3, "heart",
            "How badly the model foresees the intervals: 0 is perfect.", group=FIT, live=False),
    Measure("sai_se", "Standard error of SAI", "", 1, "sympathetic",
            "How far SAI strays by chance alone.", group=UNCERTAINTY, heeds_caution=True),
    Measure("pai_se", "Standard error of PAI", "", 1, "parasympathetic",
            "How far PAI strays by chance alone.", group=UNCERTAINTY, heeds_caution=True),
    Measure("breathing_per_min", "Breathing", "/min", 0, "heart",
            "Breaths a minute, from the ECG, when sure.", headline=True),
    Measure("sai_ci_low", "SAI, 95 % from", "", 1, "sympathetic",
            "The lower end of the 95 % interval of SAI.", group=UNCERTAINTY, live=False),
    Measure("sai_ci_high", "SAI, 95 % to", "", 1, "sympathetic",
            "The upper end of the 95 % interval of SAI.", group=UNCERTAINTY, live=False),
    Measure("pai_ci_low", "PAI, 95 % from", "", 1, "parasympathetic",
            "The lower end of the 95 % interval of PAI.", group=UNCERTAINTY, live=False),
    Measure("pai_ci_high", "PAI, 95 % to", "", 1, "parasympathetic",
            "The upper end of the 95 % interval of PAI.", group=UNCERTAINTY, live=False),
    Measure("trusted_share", "Share with SAI and PAI", "", 2, "both",
            "The share of the time that is good and has no caution.", group=UNCERTAINTY, live=False),
    *(
        Measure(f"{caution}_share", f"Share of the caution {caution}", "", 2, "both",
                "The share of the time that has this caution.", group=UNCERTAINTY, live=False)
        for caution in ("fast_rate", "fixed_rate", "coarse_timing", "slow_breathing", "settling", "implausible")
    ),
    Measure("ectopic_share", "Share of ectopic beats", "", 3, "heart",
            "The share of the beats that look ectopic or end a pause.", group=UNCERTAINTY, live=False),
)

# Any later measure follows these, in the order of the table.
_FIRST_FRAME_COLUMNS = (
    "time_s", "sai", "pai", "sai_pai", "sai_norm", "pai_norm", "sai_kalman", "pai_kalman", "csi", "cpi",
    "mu_rr_ms", "sigma_rr_ms", "hr_bpm", "lf_ms2", "hf_ms2", "quality",
    "sai_se", "pai_se", "rmssd_ms", "breathing_per_min", "caution",
)
# fmt: on

MEASURES = {measure.name: measure for measure in _TABLE}
LATER_MEASURES = tuple(MEASURES)[tuple(MEASURES).index("ks_distance") + 1 :]
"""In a cohort's table, these come after the columns that say where a row came from."""
HEADLINES = tuple(measure for measure in _TABLE if measure.headline)

LIVE = tuple(measure.name for measure in _TABLE if measure.live)
"""A block of frames has a row of numbers for each of these."""

CAUTIONED = tuple(name for name in LIVE if MEASURES[name].heeds_caution)
"""Those that a person must not be shown as if they meant something, in a frame with a caution."""

_RowNumbers = namedtuple("_RowNumbers", LIVE)  # type: ignore[misc]
ROW: Any = _RowNumbers(*range(len(LIVE)))
"""The number of each such row, by name, in a form that kernels can read: `block[ROW.sai]`."""

FRAME_COLUMNS = (*_FIRST_FRAME_COLUMNS, *(name for name in LIVE if name not in _FIRST_FRAME_COLUMNS))
"""In the order of a table of frames."""
