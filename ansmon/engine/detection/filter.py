"""The detector's front end: ECG at any sample rate in, its QRS band at one fixed rate out.

The wave is the ECG's slope, smoothed by a narrow Gaussian less most of a broad one, with no response to mains.
The power is a running mean of the wave's square, up to a constant factor, and the envelope is its root.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ansmon.core.codes import Floats
from ansmon.core.kernel import kernel, vector_kernel
from ansmon.engine.detection.spikes import LOOKAHEAD_S, history, remove_spikes

TICK_HZ = 125.0
"""The rate of the filtered signal, whose samples are called ticks. Tick n lies at n / TICK_HZ seconds."""

REACH_S = 0.048  # half the filter's length, and so its delay
FINE_S = 0.0075  # Gaussian smoothing that takes out muscle noise
COARSE_S = 0.017  # Gaussian smoothing that leaves what is slower than a QRS: T waves and electrode motion
COARSE_SHARE = 0.8  # how much of that is subtracted; all of it would take broad ventricular beats too
MAINS_HZ = (50.0, 60.0)
LANES = 16  # values that a vectorised sum takes in one turn
PHASES = 64  # filters for ticks that fall between samples: they place a tick within 0.08 ms at 100 Hz
SMOOTHING = 5  # the envelope averages the squared wave over this many ticks to either side
LARGEST = 1e60  # beyond this a sample counts as missing, so that products of squares stay finite


class BandFilter:
    """A linear-phase filter of the ECG's slope, which crosses zero at the peak of an R wave.

    It works on differences of samples, so that no offset, nor a jump of it across a gap, leaves a trace.
    """

    def __init__(self, rate_hz: float) -> None:
        self.samples_per_tick = rate_hz / TICK_HZ
        self._taps = _design(rate_hz)
        self._reach = math.ceil(REACH_S * rate_hz)
        self._lookahead = round(LOOKAHEAD_S * rate_hz)
        self._tail = np.full(history(self._lookahead) + self._taps.shape[1] + self._lookahead + 1, np.nan)
        self._wave_tail = np.zeros(2 * SMOOTHING)
        self._ticks = 0
        self.seen = 0

    def push(self, samples: Floats) -> tuple[Floats, Floats, NDArray[np.bool_]]:
        """For each new tick: the wave, the squared envelope SMOOTHING ticks earlier, and if it is missing."""
        joined = np.concatenate((self._tail, samples))
        first = self.seen - len(self._tail)
        self._tail = joined[-len(self._tail) :].copy()
        self.seen += len(samples)
        room = int(len(samples) / self.samples_per_tick) + 2
        past = 2 * SMOOTHING
        wave, missing, slopes = np.empty(past + room), np.zeros(room, np.bool_), np.empty(len(joined))
        wave[:past] = self._wave_tail
        whole_from = _differentiate(joined, slopes)
        remove_spikes(joined, self._lookahead, LARGEST, slopes)
        count = _convolve(
            slopes[: -self._lookahead],
            first - self._reach,
            self._taps,
            self.samples_per_tick,
            self._ticks,
            wave[past:],
        )
        if whole_from:
            suspect = max(int((first + whole_from) / self.samples_per_tick) + 2 - self._ticks, 0)
            _find_missing(joined, first, self.samples_per_tick, self._ticks, missing[: min(suspect, count)])
        self._ticks += count
        self._wave_tail = wave[count : count + past].copy()
        power = np.empty(count)
        _smooth_square(wave, power)
        return wave[past : past + count], power, missing[:count]


@lru_cache(maxsize=8)
def _design(rate_hz: float) -> Floats:
    """One row of taps a phase: a difference of Gaussians, corrected to have no response at all to mains."""
    half = math.ceil(REACH_S * rate_hz)
    # A difference lies half a sample before the later of its two samples.
    time_s = (np.arange(2 * half) - half + 0.5 - (np.arange(PHASES)[:, None] + 0.5) / PHASES) / rate_hz
    fine = np.exp(-0.5 * (time_s / FINE_S) ** 2)
    coarse = np.exp(-0.5 * (time_s / COARSE_S) ** 2)
    taps: Floats = fine / FINE_S - COARSE_SHARE * coarse / COARSE_S
    for row, times, window in zip(taps, time_s, coarse, strict=True):
        hum = np.array([wave(2 * np.pi * hz * times) for hz in MAINS_HZ for wave in (np.cos, np.sin)])
        row -= np.linalg.lstsq((hum * window) @ hum.T, hum @ row, rcond=1e-9)[0] @ (hum * window)
    # Leading zeros spare the vectorised sum a slow remainder.
    return np.pad(taps, ((0, 0), (-2 * half % LANES, 0)))


@kernel
def _differentiate(samples: Floats, slopes: Floats) -> int:
    """Write each sample's rise from the one before, or 0 beside a missing one. Return from where none is."""
    whole_from = 0
    slopes[0] = 0.0
    for i in range(len(samples) - 1):
        present = (abs(samples[i]) < LARGEST) & (abs(samples[i + 1]) < LARGEST)
        slopes[i + 1] = samples[i + 1] - samples[i] if present else 0.0
        whole_from = max(whole_from, 0 if present else i + 2)
    return whole_from


@vector_kernel
def _convolve(
    slopes: Floats, first: int, taps: Floats, samples_per_tick: float, tick: int, wave: Floats
) -> int:
    """Filter from `tick` on, as far as `slopes` go. `first` is their first sample less the filter's reach."""
    width = taps.shape[1]
    for count in range(len(wave)):
        place = int((tick + count) * samples_per_tick * PHASES)
        start = place // PHASES - width + 1 - first
        if start + width > len(slopes):
            return count
        # Unsigned indices spare the test for negative ones, which would keep the sum from vectorising.
        origin, phase = np.uint64(start), np.uint64(place % PHASES)
        total = 0.0
        for k in range(width):
            total += taps[phase, np.uint64(k)] * slopes[origin + np.uint64(k)]
        wave[count] = total
    return len(wave)


@kernel
def _smooth_square(wave: Floats, power: Floats) -> None:
    for i in range(len(power)):
        total = 0.0
        for k in range(2 * SMOOTHING + 1):
            total += (SMOOTHING + 3 - abs(k - SMOOTHING)) * wave[i + k] ** 2
        power[i] = total


@kernel
def _find_missing(
    samples: Floats, first: int, samples_per_tick: float, tick: int, missing: NDArray[np.bool_]
) -> None:
    """Flag each tick with a missing sample between it and the next."""
    for count in range(len(missing)):
        start = int((tick + count) * samples_per_tick)
        for i in range(start, max(int((tick + count + 1) * samples_per_tick), start + 1)):
            if not abs(samples[i - first]) < LARGEST:
                missing[count] = True
