"""Scoring of the QRS detector against the beat annotations of a WFDB database."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ansmon.core.codes import Finding, Flags, Floats
from ansmon.engine.detection.detector import QrsDetector
from ansmon.errors import InputError

BEAT_SYMBOLS = tuple("NLRBAaJSVrFejnE/fQ?")
TOLERANCE_S = 0.15


@dataclass(frozen=True)
class Score:
    """Counts for one record, or for several after `pool`. A share of nothing is NaN."""

    record: str
    found: int  # annotated beats matched by a detection
    missed: int
    false: int
    good_found: int  # as `found` and `false`, of the detections marked good
    good_false: int
    intervals: int  # between two neighbouring N beats that were both found
    interval_error_s: float  # summed absolute error of those

    @property
    def sensitivity(self) -> float:
        """Per cent of annotated beats that were found."""
        return 100 * _share(self.found, self.found + self.missed)

    @property
    def precision(self) -> float:
        """Per cent of detections that are annotated beats."""
        return 100 * _share(self.found, self.found + self.false)

    @property
    def f1(self) -> float:
        """The harmonic mean of sensitivity and precision, in per cent."""
        return 100 * _share(2 * self.found, 2 * self.found + self.missed + self.false)

    @property
    def good_sensitivity(self) -> float:
        """Per cent of annotated beats that were found and marked good."""
        return 100 * _share(self.good_found, self.found + self.missed)

    @property
    def good_precision(self) -> float:
        """Per cent of the detections marked good that are annotated beats."""
        return 100 * _share(self.good_found, self.good_found + self.good_false)

    @property
    def rr_error_ms(self) -> float:
        """Mean absolute error of the intervals between normal beats."""
        return 1000 * _share(self.interval_error_s, self.intervals)


@dataclass(frozen=True)
class Skipped:
    """A record that could not be scored."""

    record: str
    reason: str


@dataclass(frozen=True)
class Annotated:
    """One lead of a record, with all its annotations."""

    name: str
    ecg: Floats
    rate_hz: float
    times_s: Floats
    symbols: NDArray[np.str_]


def pool(scores: Iterable[Score], name: str = "all") -> Score:
    """Add up the counts of several records."""
    scores = list(scores)
    return Score(name, *(sum(getattr(score, field.name) for score in scores) for field in fields(Score)[1:]))


def detect(ecg: Floats, rate_hz: float) -> tuple[Floats, Flags]:
    """Run the streaming detector over a whole signal. Return beat times in s, and whether each is marked good."""
    detector = QrsDetector(rate_hz)
    parts = detector.push(ecg), detector.finish()
    positions = np.concatenate([part.positions for part in parts])
    findings = np.concatenate([part.findings for part in parts])
    beats = findings <= Finding.NOISY_BEAT
    return positions[beats] / rate_hz, findings[beats] != Finding.NOISY_BEAT


def score_folder(
    folder: Path, rate_hz: float | None = None, channel: int = 0, annotator: str = "atr"
) -> tuple[list[Score], list[Skipped]]:
    """Score the detector on each record of a folder, at its own rate or resampled to `rate_hz`."""
    if rate_hz is not None:
        QrsDetector(rate_hz)  # refuses an unusable rate before any record is read
    scores, skipped = [], []
    for record in read_folder(folder, rate_hz, channel, annotator):
        if isinstance(record, Skipped):
            skipped.append(record)
            continue
        try:
            scores.append(score_beats(record, *detect(record.ecg, record.rate_hz)))
        except InputError as error:
            skipped.append(Skipped(record.name, str(error)))
    if not scores:
        raise InputError(
            f"No record in {folder} can be scored ({skipped[0].record}: {skipped[0].reason}). "
            f"Each needs a header, a signal file and beat annotations (.{annotator})."
        )
    return scores, skipped


def read_folder(
    folder: Path, rate_hz: float | None = None, channel: int = 0, annotator: str = "atr"
) -> Iterator[Annotated | Skipped]:
    """Read the records of a folder one at a time, in order of name."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the folder that holds the database's .hea files.")
    headers = sorted(folder.glob("*.hea"))
    if not headers:
        raise InputError(f"{folder} holds no WFDB records. Give the folder with the database's .hea files.")
    for header in headers:
        try:
            yield read_record(header, rate_hz, channel, annotator)
        except InputError as error:
            yield Skipped(header.stem, str(error))


def read_record(
    header: Path, rate_hz: float | None = None, channel: int = 0, annotator: str = "atr"
) -> Annotated:
    """Read one lead and its annotations, resampled if a rate is given."""
    import wfdb

    if not header.with_suffix(f".{annotator}").is_file():
        raise InputError(f"no annotation file {header.stem}.{annotator}")
    base = str(header.absolute().with_suffix(""))
    try:
        signals = wfdb.rdheader(base).n_sig
        record = wfdb.rdrecord(base, channels=[channel]) if 0 <= channel < signals else None
        notes = wfdb.rdann(base, annotator)
    except FileNotFoundError as error:
        raise InputError(f"no signal file {Path(error.filename or base).name}") from error
    except Exception as error:  # wfdb reports a damaged file with whatever exception its parser runs into
        raise InputError(f"not readable as WFDB: {error}") from error
    if record is None:
        raise InputError(f"no signal number {channel} among its {signals}, counted from 0")
    symbols = np.array(notes.symbol, np.str_)
    if not np.isin(symbols, BEAT_SYMBOLS).any():
        raise InputError(f"no beats among the annotations of {header.stem}.{annotator}")
    ecg = np.ascontiguousarray(record.p_signal[:, 0], np.float64)
    own_hz = float(record.fs)
    if rate_hz is not None and rate_hz != own_hz:
        from scipy.signal import resample_poly

        ratio = Fraction(rate_hz / own_hz).limit_denominator(1000)
        ecg = resample_poly(ecg, ratio.numerator, ratio.denominator)
        own_hz = own_hz * ratio.numerator / ratio.denominator
    return Annotated(header.stem, ecg, own_hz, notes.sample / float(notes.fs or record.fs), symbols)


def score_beats(record: Annotated, times_s: Floats, good: Flags) -> Score:
    """Match detections, in order of time, to the annotated beats, ignoring those in flutter."""
    scored = ~_in_flutter(record, times_s)
    times_s, good = times_s[scored], good[scored]
    beats = np.isin(record.symbols, BEAT_SYMBOLS)
    truth_s = record.times_s[beats]
    partner = match(truth_s, times_s)
    found = partner >= 0
    error_s = np.full(len(truth_s), np.nan)
    error_s[found] = times_s[partner[found]] - truth_s[found]
    error_s[record.symbols[beats] != "N"] = np.nan
    interval_error_s = np.abs(np.diff(error_s))
    good_found = int(good[partner[found]].sum())
    return Score(
        record.name,
        found=int(found.sum()),
        missed=int((~found).sum()),
        false=len(times_s) - int(found.sum()),
        good_found=good_found,
        good_false=int(good.sum()) - good_found,
        intervals=int(np.isfinite(interval_error_s).sum()),
        interval_error_s=float(np.nansum(interval_error_s)),
    )


def match(truth_s: Floats, times_s: Floats) -> NDArray[np.int64]:
    """For each true beat the index of its detection, or -1: one to one, the closest pairs first."""
    starts = np.searchsorted(times_s, truth_s - TOLERANCE_S, "left").tolist()
    stops = np.searchsorted(times_s, truth_s + TOLERANCE_S, "right").tolist()
    times = times_s.tolist()
    pairs = sorted(
        (abs(times[j] - time), i, j)
        for i, time in enumerate(truth_s.tolist())
        for j in range(starts[i], stops[i])
    )
    partner, taken = [-1] * len(truth_s), set()
    for _, i, j in pairs:
        if partner[i] < 0 and j not in taken:
            partner[i] = j
            taken.add(j)
    return np.array(partner, np.int64)


def _in_flutter(record: Annotated, times_s: Floats) -> Flags:
    """Whether the last bracket annotated before each time is an opening one."""
    brackets = np.isin(record.symbols, ("[", "]"))
    opened = np.concatenate(([False], record.symbols[brackets] == "["))
    return np.asarray(opened[np.searchsorted(record.times_s[brackets], times_s)], np.bool_)


def _share(part: float, whole: float) -> float:
    return part / whole if whole else math.nan
