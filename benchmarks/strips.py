"""Strips of 10 s at 500 Hz, cut from annotated records, on which each detector starts cold.

They stand in for collections of short, hard ECGs. Half of the sets have recorded noise added.
"""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import wfdb
from scipy.signal import resample_poly

from ansmon.studies.qrs_score import BEAT_SYMBOLS, Annotated, match, read_folder, score_beats
from benchmarks import DATA

RATE_HZ = 500
LENGTH_S = 10
MARGIN_S = 0.5  # at either end of a strip or record, where beats are often left unlabelled
FOLDERS = (("mitdb", (0, 1), 120), ("nstdb", (0, 1), 60), ("wearable/cpsc2021", (0, 1), 30))
"""Folder, leads, and seconds from one strip to the next."""
NOISES = ("em", "ma", "bw")
NOISE_SHARES = (
    0.1,
    0.2,
    0.3,
)  # the noise's standard deviation above 1 Hz or so, as a share of the QRS height


def cut(record, step_s):
    """The strips of one record that hold beats and no flutter."""
    flutter_s = record.times_s[np.isin(record.symbols, ("[", "]", "!"))]
    for start_s in np.arange(3, len(record.ecg) / record.rate_hz - LENGTH_S, step_s):
        inside = (record.times_s >= start_s) & (record.times_s < start_s + LENGTH_S)
        inside &= np.isin(record.symbols, BEAT_SYMBOLS)
        if inside.sum() > 2 and not np.any(abs(flutter_s - start_s - LENGTH_S / 2) < LENGTH_S):
            ecg = _piece(record.ecg, record.rate_hz, start_s)
            times_s = record.times_s[inside] - start_s
            yield Annotated(f"{record.name}@{start_s:.0f}", ecg, RATE_HZ, times_s, record.symbols[inside])


def _piece(signal, rate_hz, start_s):
    ratio = Fraction(RATE_HZ, round(rate_hz))
    piece = signal[round(start_s * rate_hz) :][: round(LENGTH_S * rate_hz)]
    return resample_poly(piece - piece.mean(), ratio.numerator, ratio.denominator, padtype="line")


def with_noise(strips):
    """The strips with each kind and strength of noise in turn."""
    noises = [wfdb.rdrecord(str(DATA / "nstdb" / name)).p_signal for name in NOISES]
    random = np.random.default_rng(0)
    for number, strip in enumerate(strips):
        noise = _piece(noises[number % 3][:, random.integers(2)], 360, random.integers(1700))
        drift = np.convolve(
            np.pad(noise, RATE_HZ // 2, "edge"), np.ones(RATE_HZ + 1) / (RATE_HZ + 1), "valid"
        )
        peaks = (strip.times_s * RATE_HZ).astype(int)
        height = np.median([np.ptp(strip.ecg[max(peak - 30, 0) : peak + 30]) for peak in peaks])
        gain = NOISE_SHARES[number // 3 % 3] * height / np.std(noise - drift)
        yield replace(strip, name=f"{strip.name}+{NOISES[number % 3]}", ecg=strip.ecg + gain * noise)


def is_arrhythmic(strip):
    """Whether a strip has a paced or ventricular beat, or an interval a quarter longer or shorter than the last."""
    changes = np.abs(np.diff(np.log(np.diff(strip.times_s))))
    return bool(np.isin(strip.symbols, tuple("VFE/f")).any() or changes.max() > np.log(1.25))


def sets():
    """The strips, by the name of their set."""
    plain = [
        replace(strip, name=f"{strip.name}/{lead + 1}")
        for folder, leads, step_s in FOLDERS
        for lead in leads
        for record in read_folder(DATA / folder, None, lead)
        if isinstance(record, Annotated)
        for strip in cut(record, step_s)
    ]
    noisy = list(with_noise(plain))
    return {
        "regular": [strip for strip in plain if not is_arrhythmic(strip)],
        "arrhythmic or paced": [strip for strip in plain if is_arrhythmic(strip)],
        "regular, noise added": [strip for strip in noisy if not is_arrhythmic(strip)],
        "arrhythmic or paced, noise added": [strip for strip in noisy if is_arrhythmic(strip)],
    }


def score_inside(record, times_s, good):
    """Score all but the margins. A detection there still counts for a beat just inside, and the reverse."""

    def inside(times_s):
        return (times_s >= MARGIN_S) & (times_s <= len(record.ecg) / record.rate_hz - MARGIN_S)

    beats = np.isin(record.symbols, BEAT_SYMBOLS)
    truth_s, symbols = record.times_s[beats], record.symbols[beats]
    partner = match(truth_s, times_s)
    scored = inside(times_s)
    scored[partner[partner >= 0]] = inside(truth_s)[partner >= 0]
    kept = replace(record, times_s=truth_s[inside(truth_s)], symbols=symbols[inside(truth_s)])
    return score_beats(kept, times_s[scored], good[scored])
