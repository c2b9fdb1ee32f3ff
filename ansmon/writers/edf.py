"""A recording as EDF+, for other programs."""

import datetime
import math
import re
from dataclasses import dataclass, field
from pathlib import Path

import edfio
import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from ansmon.core.events import Anchor, Baseline, BeatTimes, Contact, Ecg, Gap, Marker, Signal, joined
from ansmon.core.folders import new_private_file
from ansmon.core.input import Input
from ansmon.errors import InputError

LARGEST = 32767
"""The least digital value, -32768, is kept for a missing sample."""
OVERLAP = 20
"""Samples of one piece that the spline of the next one starts from."""


@dataclass
class _Survey:
    start_s: float = math.inf
    end_s: float = -math.inf
    peak: float = 0.0
    calibrated: bool = True
    rates_hz: set[float] = field(default_factory=set)
    unix_offset_s: float | None = None
    notes: list[tuple[float, float | None, str]] = field(default_factory=list)


def export_edf(source: Input, path: Path, source_hash: str = "X") -> str:
    """Write a new file, and return a line that says what is in it."""
    found = _survey(source)
    if not found.end_s > found.start_s:
        raise InputError(f"{source.name} holds no signal to export.")
    signals, what = [], "beats as annotations"
    if found.rates_hz:
        # A device's true rate is no whole number, and EDF has one steady rate. Twice the rate loses nothing.
        rate_hz = round(max(found.rates_hz), 6)
        steady = len(found.rates_hz) == 1 and rate_hz.is_integer()
        rate_hz = int(rate_hz) if steady else min(100 * math.ceil(rate_hz / 50), 2000)
        limit = math.ceil(found.peak) or 1
        digital = _resample(source, found, rate_hz, LARGEST / limit)
        unit, span = "mV" * found.calibrated, (-limit * (LARGEST + 1) / LARGEST, limit)
        signals = [
            edfio.EdfSignal.from_digital(
                digital, rate_hz, label="ECG", physical_dimension=unit, physical_range=span
            )
        ]
        what = f"ECG at {rate_hz} Hz" + ("" if steady else ", resampled")
    notes = [
        edfio.EdfAnnotation(round(time_s - found.start_s, 6), length_s, _printable(text))
        for time_s, length_s, text in found.notes
    ]
    start = (
        None
        if found.unix_offset_s is None
        else datetime.datetime.fromtimestamp(found.start_s + found.unix_offset_s)
    )
    # EDF starts at 0 s. With its origin, the file is read back on the time axis that events files refer to.
    remarks = ["SIMULATED"] * source.simulated + [f"origin_s={found.start_s:.6f}"]
    recording = edfio.Recording(
        startdate=start and start.date(),
        hospital_administration_code=source_hash,
        equipment_code="ansmon",
        additional=remarks,
    )
    edf = edfio.Edf(
        signals,
        recording=recording,
        starttime=start.time().replace(microsecond=0) if start else None,
        annotations=notes,
    )
    try:
        with new_private_file(path) as file:
            edf.write(file)  # type: ignore[arg-type]
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another --out.") from error
    return what


def _printable(text: str) -> str:
    """Control codes would end an annotation early."""
    return "".join(filter(str.isprintable, text)).strip() or "Marker"


def _survey(source: Input) -> _Survey:
    found = _Survey()
    for event in source.events():
        if isinstance(event, Signal):
            found.start_s, found.end_s = min(found.start_s, event.start_s), event.end_s
        match event:
            case Ecg(values, rate_hz, calibrated=calibrated):
                found.peak = max(found.peak, float(np.abs(values[np.isfinite(values)]).max(initial=0)))
                found.calibrated = calibrated
                found.rates_hz = set(sorted({*found.rates_hz, round(rate_hz, 4)})[-2:])
            case BeatTimes(time_s):
                found.notes += [(beat_s, None, "Beat") for beat_s in time_s.tolist()]
            case Gap(start_s, end_s, reason):
                last_s, length_s, _ = found.notes[-1] if found.notes else (0.0, None, "")
                if length_s and abs(last_s + length_s - start_s) < 1e-5:  # the same gap, going on
                    start_s = found.notes.pop()[0]
                found.notes.append((start_s, round(end_s - start_s, 6), f"Gap: {reason}"))
            case Marker(time_s, text):
                reserved = re.fullmatch("Beat|Baseline|Marker: .*", text := _printable(text))
                found.notes.append((time_s, None, f"Marker: {text}" if reserved else text))
            case Baseline(time_s):
                found.notes.append((time_s, None, "Baseline"))
            case Anchor(time_s, unix_s) if found.unix_offset_s is None:
                found.unix_offset_s = unix_s - time_s
    return found


def _resample(source: Input, found: _Survey, rate_hz: int, scale: float) -> NDArray[np.int16]:
    seconds = math.floor(found.end_s - found.start_s) + 1
    digital = np.full(seconds * rate_hz, -LARGEST - 1, np.int16)
    tail, touching = np.empty((2, 0)), True
    for event in joined(source.events(), 120):
        if isinstance(event, Contact):  # a strap goes on sending off the body
            touching = event.touching
        if isinstance(event, Gap) or not touching:
            tail = tail[:, :0]
        if not (isinstance(event, Ecg) and touching):
            continue
        table = np.hstack([tail, [(event.time_s - found.start_s) * rate_hz, event.values * scale]])
        tail = table[:, -OVERLAP:]
        known = np.isfinite(table[1])
        for run in np.split(table, np.flatnonzero(np.diff(known)) + 1, axis=1):
            if run.shape[1] > 1 and np.isfinite(run[1, 0]):
                places = np.arange(
                    math.ceil(run[0, 0] - 1e-3), min(math.floor(run[0, -1] + 1e-3) + 1, len(digital))
                )
                digital[places] = CubicSpline(*run)(places).round().clip(-LARGEST, LARGEST)
    return digital
