"""XDF as real apps and radio links fill it: late batches, stalls, and markers of every kind."""

from pathlib import Path

import numpy as np
import pytest

from ansmon import InputError
from ansmon.sources.signals.arrivals import even_runs
from ansmon.sources.signals.stream_names import channel_names
from tests.sources.binary_samples import RR_MS, xdf
from tests.sources.samples import COUNTS, read

STAMPS_S = 5000 + np.arange(1000) / 250
ECG = "ECG", 250, "", "uV", STAMPS_S, COUNTS


@pytest.mark.parametrize(
    ("rate_hz", "batch", "jitter_s"), [(130, 73, 0.15), (1000, 150, 0.03), (250, 10, 0.03)]
)
@pytest.mark.parametrize("share_a_stamp", [False, True])
@pytest.mark.parametrize(("stall_s", "losses"), [(0, 0), (5, 0), (0, 1), (0, 4)])
def test_late_batches_and_stalls_are_no_holes_and_leave_the_rate(
    rate_hz, batch, jitter_s, share_a_stamp, stall_s, losses
):
    for seed in range(3):
        rng, count = np.random.default_rng(seed), 120 * rate_hz // batch
        true_hz = rate_hz * rng.uniform(0.999, 1.001)
        arrival_s = np.arange(1, count + 1) * batch / true_hz + rng.uniform(0, jitter_s, count)
        stalled = slice(count * 4 // 5, count * 4 // 5 + stall_s * rate_hz // batch)
        arrival_s[stalled] = arrival_s[stalled.stop]
        lost = [(n + 1) * count // 6 + more for n in range(losses) for more in range(rate_hz // batch)]
        within_s = np.arange(1 - batch, 1) * (2e-6 if share_a_stamp else 1 / rate_hz)
        stamps_s = (np.delete(arrival_s, lost)[:, None] + within_s).ravel()
        runs = even_runs(Path("a"), stamps_s, np.zeros(len(stamps_s)), rate_hz, [])
        assert [run.rate_hz for run in runs] == pytest.approx([true_hz] * (losses + 1), rel=0.005)


@pytest.mark.parametrize(
    "markers",
    [
        ("Markers", 250, "", "", STAMPS_S, ["7" * (number == 500) for number in range(1000)]),
        ("EEG", 250, "Markers", "", STAMPS_S, np.where(np.arange(1000) // 10 == 50, 7, -1)),
        ("Markers", 100, "", "", [5002.0], [7]),
        ("stim", 0, "", "", [5002.0], [7]),
    ],
    ids=["sampled text", "a line of codes", "a rate that is not kept", "another type"],
)
def test_a_trigger_is_one_marker(tmp_path, markers):
    assert read(tmp_path / "a", xdf(ECG, markers)).markers == [(2, "7")]


def test_intervals_that_have_the_type_of_markers_are_intervals(tmp_path):
    content = xdf(("Markers", 0, "", "", 900 + np.cumsum(RR_MS) / 1000, RR_MS)).replace(b"Strap", b"RR H7")
    result = read(tmp_path / "a", content)
    assert (np.round(1000 * np.diff(result.time_s)).tolist(), result.markers) == (RR_MS.tolist(), [])


def test_neither_a_summary_nor_a_counter_is_the_ecg(tmp_path):
    summary = "Summary", 1, "ecg_amplitude", "V", STAMPS_S[::250], np.ones(4)
    assert len(read(tmp_path / "a", xdf(summary, ECG)).values) == 1000
    assert channel_names("Board", "ECG", ["nSeq", "Accel_X", "A1"], [""] * 3) == ["nSeq", "Accel_X", "ECG A1"]


@pytest.mark.parametrize("label", ["Trig1", "triggerStream", "TRG", "STI 014"])
def test_an_amplifiers_trigger_line_gives_markers(tmp_path, label):
    codes = np.where(np.arange(1000) // 10 == 50, 5, 0)
    assert read(tmp_path / "a", xdf(ECG, ("EEG", 250, label, "", STAMPS_S, codes))).markers == [(2, "5")]


def test_an_empaticas_intervals_are_read_under_its_sensors_rate_and_are_called_a_pulse_waves(tmp_path):
    intervals = "IBI", 64, "", "", 5000 + np.cumsum(RR_MS) / 1000, np.divide(RR_MS, 1000)
    result = read(tmp_path / "a", xdf(("BVP", 250, "", "", STAMPS_S, COUNTS), intervals))
    assert np.diff(result.time_s) * 1000 == pytest.approx(RR_MS, abs=0.01)
    assert "pulse wave" in result.notices
    assert "pulse wave" not in read(tmp_path / "a", xdf(intervals).replace(b"Strap", b"Pippi")).notices


@pytest.mark.parametrize("channel", [None, "0"])
@pytest.mark.parametrize(("kind", "rate_hz", "value"), [("HR", 1, 70), ("RR", 16, 850)])
def test_heart_rates_and_held_intervals_are_refused_as_such(tmp_path, kind, rate_hz, value, channel):
    stream = kind, rate_hz, "", "", np.arange(300) / rate_hz, value + np.arange(300) // 14
    with pytest.raises(InputError, match="does not tell when each beat fell"):
        read(tmp_path / "a", xdf(stream), channel=channel)
