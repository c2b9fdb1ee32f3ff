"""report.html of one recording."""

from pathlib import Path
from typing import Any

from ansmon.analysis import report_figures
from ansmon.analysis.tally import Columns, Kept
from ansmon.core.words import QUALITY_WORDS, axis_origin_s, clock
from ansmon.writers.page import embed, styled, write_page

MEASURES = {
    "Autonomic indices (medians)": {
        "hr_bpm": "Heart rate, bpm",
        "sai": "SAI",
        "pai": "PAI",
        "sai_pai": "SAI/PAI",
        "sai_norm": "SAI, normalised",
        "pai_norm": "PAI, normalised",
        "sai_kalman": "SAI, Kalman",
        "pai_kalman": "PAI, Kalman",
        "csi": "CSI, live",
        "cpi": "CPI, live",
        "csi_retrospective": "CSI, retrospective",
        "cpi_retrospective": "CPI, retrospective",
    },
    "Heart-rate variability": {
        "mean_rr_ms": "Mean RR, ms",
        "sdnn_ms": "SDNN, ms",
        "rmssd_ms": "RMSSD, ms",
        "pnn50_percent": "pNN50, %",
        "triangular_index": "Triangular index",
        "tinn_ms": "TINN, ms",
        "lf_welch_ms2": "LF, Welch, ms²",
        "hf_welch_ms2": "HF, Welch, ms²",
        "lf_wigner_ms2": "LF, Wigner-Ville, ms²",
        "hf_wigner_ms2": "HF, Wigner-Ville, ms²",
        "lf_ms2": "LF, point process, ms²",
        "hf_ms2": "HF, point process, ms²",
    },
    "Entropy of the indices": {
        f"{index}_{name.lower()}": f"{name} of {index.upper()}"
        for index in ("sai", "pai")
        for name in ("SampEn", "FuzzyEn", "DistEn")
    },
}
COLUMNS = {
    "hr_bpm": "HR",
    "sai": "SAI",
    "pai": "PAI",
    "sai_pai": "SAI/PAI",
    "csi": "CSI",
    "cpi": "CPI",
    "sdnn_ms": "SDNN",
    "rmssd_ms": "RMSSD",
    "lf_welch_ms2": "LF",
    "hf_welch_ms2": "HF",
}
"""For the tables of hours and segments."""


def write_report(path: Path, summary: dict[str, Any], kept: Kept, retrospective: Columns) -> None:
    with styled():
        figures = {
            "trends": report_figures.trends(kept, retrospective, summary["segments"]),
            "strip": report_figures.strip(kept),
            "intervals": report_figures.intervals(kept) if summary["whole"]["intervals"] > 2 else None,
            "fit": report_figures.fit(kept.beats["rescaled"]) if summary["autocorrelation_inside"] else None,
        }
        pictures = {name: figure and embed(figure) for name, figure in figures.items()}
    origin_s = axis_origin_s(kept.start_s)
    words = {"measures": MEASURES, "columns": COLUMNS, "quality_words": QUALITY_WORDS}
    write_page(
        path,
        Path(__file__).with_name("analysis.html"),
        s=summary,
        pictures=pictures,
        clock=clock,
        origin_s=origin_s,
        **words,
    )
