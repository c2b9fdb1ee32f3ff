"""How often a bare column of numbers is judged wrongly: real intervals refused, and other signals taken for them."""

import numpy as np
import wfdb
from scipy.signal import resample_poly

from ansmon.sources.signals.channels import is_ecg
from ansmon.sources.text.evidence import doubt_intervals
from benchmarks import DATA
from benchmarks.recordings.contents import require
from tests.rigs.signals import from_beats
from tests.sources.text.test_guesses import made_up_ms, real_intervals
from tests.sources.text.test_no_heartbeat import SIGNALS, finger_pressures

RATES_HZ = (100, 125, 200, 250, 360, 500, 1000)
JUDGED = 20_000
"""The rows that the reader looks at."""


def gives_good_frames(counts):
    rr_s = np.round(counts[:JUDGED]) / 1000
    if doubt_intervals(rr_s):
        return False
    return bool(np.any(from_beats(np.cumsum(np.maximum(rr_s[:600], 0.01))).frames["quality"] == "good"))


def real_ecgs():
    for header in sorted([*DATA.glob("mitdb/*.hea"), *DATA.glob("wearable/*/*.hea")]):
        name = str(header.with_suffix(""))
        record = wfdb.rdrecord(name, sampto=min(wfdb.rdheader(name).sig_len, 36_000))
        for label, lead in zip(record.sig_name, record.p_signal.T, strict=True):
            if is_ecg(label):
                yield np.nan_to_num(lead - np.nanmedian(lead)), int(record.fs)


def from_a_board(rng, lead, rate_hz, noise):
    """Ten bits, for 10 s to 2 minutes. Noise is a share of the R wave's height."""
    board_hz = int(rng.choice(RATES_HZ))
    values = resample_poly(lead, board_hz, rate_hz)[: board_hz * rng.choice([10, 30, 60, 120])]
    values /= np.quantile(np.abs(values), 0.998)
    return 512 + rng.uniform(80, 300) * (values + noise * rng.normal(size=len(values)))


def simulated(rng, signal, noise, hum):
    """From 10 to 90 s. Noise and hum are shares of the signal's standard deviation."""
    rate_hz = int(rng.choice(RATES_HZ))
    time_s = np.arange(rate_hz * rng.choice([10, 30, 90])) / rate_hz
    values = signal(rng, time_s)
    values = (values - values.mean()) / values.std() + noise * rng.normal(size=len(values))
    values += hum * np.sin(2 * np.pi * 49.98 * time_s)
    return rng.choice([512, 800, 1000]) + rng.choice([20, 40, 100]) * values


def from_a_pulse_sensor(rng, wave, noise):
    """For 10 to 60 s, either way up. Noise is a share of the wave's standard deviation."""
    rate_hz, length_s = int(rng.choice([25, 32, 50, 64, 100, 128, 250])), rng.choice([10, 30, 60])
    start = rng.integers(len(wave) - 1000 * length_s)
    values = resample_poly(wave, rate_hz, 1000)[start * rate_hz // 1000 :][: rate_hz * length_s]
    values = (values - values.mean()) / values.std() + noise * rng.normal(size=len(values))
    return 512 + rng.choice([-1, 1]) * rng.choice([20, 40, 100]) * values


def report(what, wrong):
    print(f"{what}: {sum(wrong)} of {len(wrong)} ({np.mean(wrong):.1%})")


def main():
    require("posture", "heart-failure", "conditions/sleep", "mitdb", "wearable/cpsc2021", "wearable/handheld")
    require("valsalva")
    rng, hearts, ecgs = (
        np.random.default_rng(7),
        [rr_s for _, rr_s in real_intervals(DATA)],
        list(real_ecgs()),
    )
    for length in 100, 300, 1000, 3000:
        pieces = [rr_s[at : at + length] for rr_s in hearts for at in range(0, len(rr_s) - length, 300)[:15]]
        report(f"Real pieces of {length} intervals, refused", [bool(doubt_intervals(one)) for one in pieces])
    report("Real whole files, refused", [bool(doubt_intervals(rr_s[:JUDGED])) for rr_s in hearts])
    for noise in 0, 0.03, 0.1:
        wrong = [gives_good_frames(from_a_board(rng, *ecg, noise)) for ecg in 2 * ecgs]
        report(f"Real ECG with {noise:.0%} noise, good as intervals", wrong)
    for noise, hum in (0, 0), (0.1, 0), (0.03, 0.5):
        wrong = [gives_good_frames(simulated(rng, signal, noise, hum)) for signal in 70 * SIGNALS]
        report(f"Other signals with {noise:.0%} noise and {hum:.0%} hum, good as intervals", wrong)
    waves = list(finger_pressures(DATA))
    for noise in 0, 0.1:
        wrong = [gives_good_frames(from_a_pulse_sensor(rng, wave, noise)) for wave in 70 * waves]
        report(f"Real pulse wave with {noise:.0%} noise, good as intervals", wrong)
    made_up = [
        made_up_ms(rng, count, sines) / 1000 for count in 50 * [100, 300, 1000, 3000] for sines in (1, 2)
    ]
    report("Intervals made of sines, refused", [bool(doubt_intervals(rr_s)) for rr_s in made_up])


if __name__ == "__main__":
    main()
