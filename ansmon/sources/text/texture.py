"""How the samples of a wave, and noise, differ from a heart's intervals of the same size.

The limits lie just outside what pieces of 30 to 20,000 beats gave from posture/, heart-failure/, conditions/,
mitdb/ and wearable/cpsc2021/ of the public recordings. `benchmarks.guesses` counts the errors.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ansmon.core.codes import Floats

FEW, MANY = 200, 1500
"""Under FEW intervals, a failing heart cannot be told from noise. From MANY on, the limits are narrower."""
FEWEST_FOR_SPECTRUM = 800
"""With fewer, hearts too look like 1/f noise: 4 in 100 pieces of 400 beats do, and 3 in 1000 pieces of 800."""
MAINS = np.divide.outer([50, 60], [100, 125, 128, 200, 250, 256, 360, 400, 500, 512, 1000, 1024])
"""In cycles a sample, at the usual rates."""


def without_hum(values: Floats) -> Floats:
    """The mains hide how smooth a wave is. A heart's intervals lose nothing that matters."""
    count = len(values)
    power = np.abs(np.fft.rfft(np.diff(values), count)) ** 2
    cycles = power.argmax() / count
    is_mains = np.abs(np.minimum(MAINS, 1 - MAINS) - cycles).min() < 0.002 * cycles + 1 / count
    if count < 1000 or not is_mains or power.max() < 0.015 * power.sum():
        return values
    turn, window = np.exp(2j * np.pi * cycles * np.arange(count)), np.hanning(count // 8)
    hum = np.convolve((values - values.mean()) / turn, window, "same") * turn
    both_sides = 2 if cycles < 0.499 else 1  # at half the rate, a frequency has no mirror image
    rest = values - both_sides * hum.real / np.convolve(np.ones(count), window, "same")
    # Made-up breathing can have this very pitch, with nothing under it, or with only another sine.
    return values if rest.std() < 0.001 or _is_made_up(rest, longest=20) else np.asarray(rest)


def is_sampled(values: Floats) -> bool:
    """Whether they are smooth, repeat themselves, or have few large steps."""
    steps, count = np.diff(values), len(values)
    if _breathes_deeply(values) or _is_made_up(values):
        return False
    if any(_pulsates(values, width) for width in (1, 2, 4, 8, 16)):
        return True
    far = max(np.abs(values[lag:] - values[:-lag]).mean() for lag in (2, 8, 32, 128) if lag < count / 2)
    if far > (10 if count >= MANY else 20) * np.abs(steps).mean():  # seen: 6.8 and 17.7
        return True
    energy = np.sort(steps**2)
    with_next = steps[1:] @ steps[:-1] / energy.sum()
    if with_next > 0.8:  # seen: 0.73, in slow breathing
        return True
    if count < FEW:
        return False
    if np.diff(steps, 2).std() < steps.std():  # as if interpolated; seen: 1.15 times
        return True
    likeness = _autocorrelation(values)
    unlike = int(np.argmax(likeness < 0))
    repeats = unlike >= 3 and likeness[unlike : 6 * unlike].max() > 0.82  # seen: 0.76
    return bool(repeats or with_next + energy[-count // 20 :].sum() / energy.sum() > 1.15)  # seen: 1.1


def _pulsates(values: Floats, width: int) -> bool:
    """Whether they rise fast and sink slowly, or the reverse, in like cycles of 12 to 32 times this width.

    So does a heart in sleep apnoea, but less regularly, and without a sensor's Gaussian noise.
    """
    if len(values) < FEW * width:
        return False
    means = np.convolve(values, np.ones(width), "valid")
    changes = means[2 * width :] - means[: -2 * width]
    fall, rise = np.quantile(changes - changes.mean(), [0.04, 0.96])
    if abs(rise + fall) <= 0.23 * (rise - fall):
        return False
    windows = map(_autocorrelation, sliding_window_view(changes[::width], 96)[::96])
    repeats = [likeness[12:].max() * (likeness[:12].min() < 0) for likeness in windows]
    bends = np.diff(values, 3)
    is_noisy = np.mean(bends**4) < 3.6 * np.mean(bends**2) ** 2
    return bool(np.median(repeats) > (0.45 if is_noisy else 0.68))


def _is_made_up(values: Floats, longest: int = 12) -> bool:
    """People simulate intervals with steady sines, and nothing slow need lie under these.

    Their cycles may last 20 beats, unless they are as smooth as intervals that were resampled.
    """
    steps, count = np.diff(values), len(values)
    if count < 100 or values.std() > min(4 * steps.std(), 0.12 * values.mean()) or not _is_round(steps):
        return False
    power = np.abs(np.fft.rfft(np.hanning(count) * (values - values.mean()))) ** 2
    power[: count // 50] = 0
    top, longest = power.argmax(), 20 if _is_rough(steps) else longest
    return bool(top > count / longest and power[top - 2 : top + 3].sum() > (0.2 + 20 / count) * power.sum())


def _is_rough(steps: Floats) -> bool:
    return bool(np.diff(steps, 4).std() > 0.012)  # rounding to 1 ms gives 0.005


def _is_round(steps: Floats) -> bool:
    scaled = steps / steps.std()
    return bool(abs(np.mean(scaled**3)) < 0.8 and np.mean(scaled**4) < 3.2)


def _breathes_deeply(values: Floats) -> bool:
    """Paced breathing makes a wave of 6 to 18 beats: rounder than a pulse, and rougher than an interpolation."""
    steps = np.diff(values)
    if values.std() > 4 * steps.std():  # a ripple on something larger, such as the mains on a pulse wave
        return False
    level = np.convolve(values, np.hanning(55) / 27, "valid") if len(values) >= FEW else values
    if level.std() < 0.1 * values.std():  # a heart's also drifts
        return False
    likeness = _autocorrelation(steps)
    swings = likeness[1:3].min() > -0.5 and likeness[3:10].min() < -0.5
    return bool(swings and _is_round(steps) and _is_rough(steps))


def is_noise(values: Floats) -> bool:
    """Whether they lack a heart's memory or its slow waves. Ranks keep ectopic beats from hiding these."""
    ordered, count = np.sort(values), len(values)
    if count < FEW or _is_made_up(values):
        return False
    ranks = (np.searchsorted(ordered, values) + np.searchsorted(ordered, values, "right")) / 2
    memory = count * np.sum(_autocorrelation(ranks)[1:11] ** 2)  # in white noise, chi-squared of 10 degrees
    power = np.abs(np.fft.rfft(ranks)) ** 2
    slow = power[1 : max(6, count // 100)].mean() / (np.median(power[count // 50 :]) + 1e-30)
    steps = np.abs(np.diff(values))
    ectopy = np.count_nonzero(steps > 10 * np.median(steps)) >= max(4, count / 400)
    least_slow = np.interp(count, (300, 600, MANY), (0.3, 0.9, 1.5 if ectopy else 3))
    if (memory < min(count / 9, 50) and (count >= MANY or not ectopy)) or slow < least_slow:
        return True
    if count < FEWEST_FOR_SPECTRUM:
        return False
    if _is_power_law(values, slowest=0, steepest=np.inf):
        return True
    # A slow signal may lie under a sensor's white noise, but so does a heart in hard exercise.
    level, slowest = values - np.linspace(values[0], values[-1], count), 0.1 if count >= 2 * MANY else 0.04
    return bool(np.median(values) > 0.45 and _is_power_law(level, slowest, steepest=0.3))


def _is_power_law(values: Floats, slowest: float, steepest: float) -> bool:
    """Whether nothing is left once a power law is taken out of the spectrum, from `slowest` cycles a value on.

    A heart leaves the bands of breathing and blood pressure, outliers, or calm and lively times. Each limit lies
    just past what 999 of 1000 Gaussian noises give.
    """
    count, first = len(values), 1 + int(slowest * len(values))
    spectrum = np.fft.rfft(values)[first:]
    frequency = first + np.arange(len(spectrum))
    slope = np.polyfit(np.log(frequency), np.log(np.abs(spectrum) + 1e-30), 1)[0]
    whitened = spectrum / frequency**slope
    power = np.abs(whitened) ** 2
    bands = np.split(power / power.mean(), np.array([1, 4, 8, 16, 24, 32, 40, 48, 56]) * len(power) // 64)
    flat = -2 * sum(len(band) * np.log(band.mean()) for band in bands) < 35
    rest = np.fft.irfft(np.append(np.zeros(first), whitened), count)[10:-10]  # ends are unequal
    rest /= rest.std()
    symmetric = abs(np.mean(rest**3)) < 4 * np.sqrt(6 / count)
    no_outliers = np.mean(rest**4) < 3 + 5 * np.sqrt(24 / count)
    steady = np.var([part.mean() for part in np.array_split(rest**2, 10)]) * count / 2 < 35
    return bool(slope > -steepest and flat and symmetric and no_outliers and steady)


def _autocorrelation(values: Floats) -> Floats:
    count = len(values)
    power = np.abs(np.fft.rfft(values - values.mean(), 2 * count)) ** 2
    products = np.fft.irfft(power)[: count // 3] / (count - np.arange(count // 3))
    return np.asarray(products / (products[0] or 1))
