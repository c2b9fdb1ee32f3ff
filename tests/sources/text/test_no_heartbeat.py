"""Signals that are no heartbeat give no good frame, however they are scaled and laid out."""

import numpy as np
import pytest
from scipy.signal import lfilter, resample_poly

from ansmon import InputError
from ansmon.core.events import Ecg
from ansmon.sources.files import open_file
from ansmon.sources.options import ReadOptions
from tests.rigs.signals import from_beats, from_ecg, simulated_beats, simulated_ecg
from tests.sources.samples import read


def wander(rng, time_s, every_s):
    knots_s = np.arange(0, time_s[-1] + 2 * every_s, every_s)
    return np.interp(time_s, knots_s, rng.normal(size=len(knots_s)))


def cycles(rng, time_s, rate_hz, unsteady):
    return np.cumsum(rate_hz * (1 + unsteady * wander(rng, time_s, 2 / rate_hz))) * time_s[1] % 1


def pulse(rng, time_s):
    phase, rise = cycles(rng, time_s, rng.uniform(0.8, 2), 0.04), rng.uniform(0.07, 0.13)
    wave = (phase / rise) ** 2 * np.exp(-phase / rise) + 0.15 * np.exp(-(((phase - 0.5) / 0.1) ** 2))
    return wave + 0.03 * wander(rng, time_s, 4) + rng.uniform(0, 0.01) * rng.normal(size=len(time_s))


def skin(rng, time_s):
    level = wander(rng, time_s, 30)
    for onset_s in rng.uniform(-5, time_s[-1], 2 + int(time_s[-1] / 15)):
        since_s = np.maximum(time_s - onset_s, 0)
        level += rng.uniform(0.3, 2) * (np.exp(-since_s / 4) - np.exp(-since_s / 0.8))
    return level + level.std() * rng.uniform(0, 0.01) * rng.normal(size=len(time_s))


def muscle(rng, time_s):
    effort = 0.1 + np.maximum(wander(rng, time_s, rng.uniform(0.3, 2)), 0)
    return effort * lfilter([1, -1], [1, -rng.uniform(0, 0.7)], rng.normal(size=len(time_s)))


def breathing(rng, time_s):
    wave = np.sin(2 * np.pi * cycles(rng, time_s, rng.uniform(0.1, 0.4), 0.15))
    return wave * (1 + 0.2 * wander(rng, time_s, 5)) + rng.uniform(0, 0.01) * rng.normal(size=len(time_s))


def white(rng, time_s):
    return rng.normal(size=len(time_s))


def coloured(rng, time_s):
    spectrum = np.fft.rfft(white(rng, time_s))
    return np.fft.irfft(spectrum / np.arange(1, len(spectrum) + 1) ** rng.uniform(0.5, 1.2), len(time_s))


def counter(rng, time_s):
    return np.arange(len(time_s)) % rng.choice([16, 256, 10**9]) * 1.0


SIGNALS = [pulse, skin, muscle, breathing, white, coloured, counter]
LEVELS = [(0, 1e-3), (0, 1), (0, 400), (0.8, 0.05), (1.65, 0.3), (5, 1), (70, 5), (512, 20), (512, 100)]
LEVELS += [(800, 40), (1000, 200), (2048, 10), (2048, 300), (32768, 3000)]
"""Mean and standard deviation."""


def sampled(rng, signal):
    """The text of a file, and the options to read it with."""
    rate_hz = int(rng.choice([25, 64, 100, 128, 250, 500, 1000]))
    time_s = np.arange(min(rate_hz * int(rng.choice([10, 30, 90])), 30_000)) / rate_hz
    values, (mean, spread) = signal(rng, time_s), LEVELS[rng.integers(len(LEVELS))]
    values = mean + spread * (values - values.mean()) / values.std()
    cells = [f"{value:.0f}" if spread >= 10 else f"{value:.6f}" for value in values.tolist()]
    layouts = ["", "value\n", f"# fs={rate_hz}\n", "--rate", "time_s,ch1\n", "time,V1\n", "unnamed times"]
    layout = layouts[rng.integers(len(layouts))]
    if "time" in layout:
        cells = [f"{time:.6f},{cell}" for time, cell in zip(time_s.tolist(), cells, strict=True)]
    options = {"rate_hz": max(rate_hz, 100)} if layout == "--rate" else {}
    return layout * layout.endswith("\n") + "\n".join(cells) + "\n", options


def heart_rates(rng):
    count, tick_s = int(rng.choice([60, 300, 2000])), rng.choice([0.5, 1, 1, 1, 2])
    jitter_s = rng.choice([0, 0.003, 0.03]) * rng.normal(size=count)
    time_s = tick_s * np.arange(count) + (np.cumsum(jitter_s) if rng.random() < 0.3 else jitter_s)
    bpm = np.round(rng.choice([60, 60, 75, 120]) + rng.uniform(1, 6) * wander(rng, np.arange(count), 10))
    header = rng.choice(
        ["time_s,hr_bpm", "time_s,value", "time,Pulse", "timestamp,heart_rate", "", "HR", "x"]
    )
    rows = [f"{t:.3f}," * (header not in ("HR", "x")) + f"{r:.0f}" for t, r in zip(time_s, bpm, strict=True)]
    return "\n".join([header, *rows]) + "\n"


def good_frames(path, text, **options):
    try:
        result = read(path, text, **options)
    except InputError:
        return 0
    ecg = result.of(Ecg)
    output = from_ecg(result.values, ecg[0].rate_hz) if ecg else from_beats(result.time_s[:400])
    return int(np.sum(output.frames["quality"] == "good"))


def test_a_heart_does_give_good_frames(tmp_path):
    for values, options in (np.diff(simulated_beats(200)), {}), (simulated_ecg(90), {"rate_hz": 250}):
        assert good_frames(tmp_path / "a.txt", "".join(f"{value:.4f}\n" for value in values), **options)


def misread(path, signal):
    """The files, of 40, that give good frames."""
    files = [sampled(np.random.default_rng([seed, SIGNALS.index(signal)]), signal) for seed in range(40)]
    return [text for text, options in files if good_frames(path, text, **options)]


@pytest.mark.parametrize("signal", SIGNALS)
def test_a_sampled_signal_gives_no_good_frame(tmp_path, signal):
    assert len(misread(tmp_path / "a.txt", signal)) == 0


@pytest.mark.parametrize("count", [800, 3000, 15_000])
def test_bare_coloured_noise_of_the_size_of_intervals_is_refused(tmp_path, count):
    for seed in range(20):
        values = coloured(np.random.default_rng(seed), np.arange(count))
        with pytest.raises(InputError, match="does not look like intervals"):
            read(tmp_path / "a.txt", "".join(f"{value:.0f}\n" for value in 800 + 40 * values / values.std()))


@pytest.mark.parametrize("signal", [pulse, skin, breathing])
@pytest.mark.parametrize("noise", [0.1, 0.3])
def test_a_slow_signal_under_a_sensors_noise_is_refused(tmp_path, signal, noise):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        values = signal(rng, np.arange(4000) / 100)
        values = 512 + 60 * (values - values.mean()) / values.std() + 60 * noise * rng.normal(size=4000)
        with pytest.raises(InputError, match="does not look like intervals"):
            read(tmp_path / "a.txt", "".join(f"{value:.0f}\n" for value in values))


@pytest.mark.parametrize(("rate_hz", "length_s", "hum"), [(250, 10, 10), (1000, 20, 100), (500, 20, 100)])
def test_the_mains_on_a_pulse_wave_are_no_paced_breathing(tmp_path, rate_hz, length_s, hum):
    rng, time_s = np.random.default_rng(0), np.arange(length_s * rate_hz) / rate_hz
    values = 450 + 300 * pulse(rng, time_s) + hum * np.sin(314 * time_s) + 2 * rng.normal(size=len(time_s))
    with pytest.raises(InputError, match="does not look like intervals"):
        read(tmp_path / "a.txt", "".join(f"{value:.0f}\n" for value in values))


@pytest.mark.parametrize("signal", [skin, breathing, counter])
@pytest.mark.parametrize(
    ("rate_hz", "mains_hz"), [(100, 50), (100, 60.02), (250, 49.97), (360, 60), (1000, 50)]
)
def test_the_mains_do_not_make_a_slow_signal_pass_for_intervals(tmp_path, signal, rate_hz, mains_hz):
    rng, time_s = np.random.default_rng(0), np.arange(30 * rate_hz) / rate_hz
    values = signal(rng, time_s)
    values = 512 + 50 * (values - values.mean()) / values.std() + 25 * np.cos(2 * np.pi * mains_hz * time_s)
    with pytest.raises(InputError, match="does not look like intervals"):
        read(tmp_path / "a.txt", "".join(f"{value:.0f}\n" for value in values + rng.normal(size=len(values))))


def finger_pressures(data):
    """Real pulse waves at 1000 Hz, through a Valsalva manoeuvre."""
    for path in sorted(data.glob("valsalva/*.mat")):
        channel = next(one for one in open_file(path, ReadOptions()).channels if "Blodtryk" in one.name)
        values = channel.read(0, np.inf)[1]
        yield np.nan_to_num((values - np.nanmean(values)) / np.nanstd(values))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("rate_hz", [25, 32, 50, 100])
def test_a_real_resting_pulse_wave_in_counts_is_refused(tmp_path, data, rate_hz, sign):
    waves = [512 + sign * 60 * resample_poly(wave[:15_000], rate_hz, 1000) for wave in finger_pressures(data)]
    assert len(waves) == 3
    for values in waves:
        with pytest.raises(InputError, match="does not look like intervals"):
            read(tmp_path / "a.txt", "".join(f"{value:.0f}\n" for value in values))


def test_a_wave_that_does_not_drift_is_no_paced_breathing(tmp_path):
    values = 1 + 0.2 * np.sin(np.arange(600) / 2) + 0.005 * np.random.default_rng(0).normal(size=600)
    with pytest.raises(InputError, match="samples of a wave"):
        read(tmp_path / "a.txt", "".join(f"{value:.3f}\n" for value in values))


@pytest.mark.parametrize("rate_hz", [100, 125, 250, 1000])
def test_a_boards_noisy_ecg_without_its_rate_is_refused(tmp_path, data, rate_hz):
    import wfdb

    for name in "101", "115", "122":
        ecg = wfdb.rdrecord(str(data / "mitdb" / name), sampto=360 * 30, channels=[0]).p_signal[:, 0]
        values = 512 + 150 * resample_poly(ecg, rate_hz, 360)
        values += 8 * np.random.default_rng(0).normal(size=len(values))
        with pytest.raises(InputError, match="--rate"):
            read(tmp_path / "a.txt", "".join(f"{value:.0f}\n" for value in values))


@pytest.mark.parametrize("mean_ms", [600, 850, 1000, 1300, 1650])
def test_white_noise_that_passes_for_fibrillation_gives_no_good_frame(tmp_path, mean_ms):
    for seed, share in enumerate([0.15, 0.16, 0.17, 0.18, 0.2, 0.22, 0.25, 0.28]):
        values = mean_ms * (1 + share * np.random.default_rng(seed).normal(size=400))
        assert good_frames(tmp_path / "a.txt", "".join(f"{abs(value):.0f}\n" for value in values)) == 0


@pytest.mark.parametrize("hole", [slice(500, 21_000), slice(19_000, 41_000)])
def test_a_long_hole_in_a_pulse_wave_is_no_evidence_of_an_ecg(tmp_path, hole):
    values = pulse(np.random.default_rng(0), np.arange(60_000) / 250)
    values[hole] = np.nan
    text = "".join(f"{number / 250},{value:.4f}\n" for number, value in enumerate(values))
    with pytest.raises(InputError, match="no QRS"):
        read(tmp_path / "a.csv", text)


def test_a_heart_rate_log_is_refused_and_no_option_is_advised(tmp_path):
    for seed in range(100):
        with pytest.raises(InputError, match="heart rates") as refusal:
            read(tmp_path / "a.csv", heart_rates(np.random.default_rng(seed)))
        assert "--" not in str(refusal.value).replace(str(tmp_path), ""), seed


@pytest.mark.parametrize("header", ["", "timestamp\n", "x\n"])
@pytest.mark.parametrize(("step", "jitter"), [(1, 0), (1, 0.02), (0.8, 0), (800, 0), (1000, 20), (4, 0)])
def test_the_ticks_of_a_clock_are_no_beats(tmp_path, header, step, jitter):
    ticks = step * np.arange(150) + jitter * np.random.default_rng(1).normal(size=150)
    with pytest.raises(InputError, match="do not look like"):
        read(tmp_path / "a.txt", header + "".join(f"{tick:.3f}\n" for tick in ticks))
