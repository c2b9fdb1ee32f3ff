"""The whole engine on real signals: when it believes itself, and how soon it answers."""

import numpy as np
import pandas as pd
import pytest
import wfdb

from ansmon import Engine
from tests.rigs.command import ansmon
from tests.rigs.signals import from_ecg


def lead(record, **options):
    return wfdb.rdrecord(str(record), channels=[0], **options).p_signal[:, 0]


def lags_s(ecg, rate_hz, size):
    """For each frame, how much signal had come in after its time when it was released."""
    engine = Engine(rate_hz)
    return np.concatenate(
        [
            (start + size - 1) / rate_hz - engine.push_ecg(ecg[start : start + size]).frames["time_s"]
            for start in range(0, len(ecg) - size, size)
        ]
    )


def test_frames_of_clean_ecg_come_within_a_quarter_of_a_second(data):
    assert np.median(lags_s(lead(data / "mitdb/101", sampto=360 * 90), 360, 2)) <= 0.25


@pytest.mark.parametrize("record", ["mitdb/207", "mitdb/203", "nstdb/118e00", "nstdb/em", "nstdb/bw"])
def test_no_frame_comes_later_than_five_seconds(data, record):
    assert lags_s(lead(data / record, sampto=360 * 480), 360, 36).max() <= 5


@pytest.mark.parametrize("record", ["em", "ma", "bw"])
def test_pure_noise_gives_next_to_no_good_frames(data, record):
    assert np.mean(from_ecg(lead(data / "nstdb" / record), 360).frames["quality"] == "good") < 0.01


def test_a_strap_ecg_agrees_with_the_straps_own_intervals_and_its_ectopy_is_flagged(data):
    table = pd.read_csv(data / "exports/polar-h10-ecg/h10.csv")
    time_s = (table.time - table.time[0]) / 1e9
    output = from_ecg(table.ecg, (len(table) - 1) / time_s.iloc[-1])
    beats = output.beats["time_s"][np.isfinite(output.beats["time_s"])]
    ours, theirs = np.diff(beats) * 1000, table.rr.dropna()
    # The strap reports an interval up to a few seconds after it ended.
    errors = [np.abs(ours[np.abs(beats[1:] - time_s[row]) < 2] - rr).min() for row, rr in theirs.items()]
    assert abs(len(ours) - len(theirs)) <= 0.01 * len(theirs)
    assert np.median(errors) < 2
    assert np.mean(output.frames["quality"] == "irregular") > 0.5


def test_validate_scores_a_folder_and_names_what_it_skips(data):
    result = ansmon("validate", "qrs", data / "nstdb")
    pooled = result.stdout.splitlines()[-1].split()
    assert pooled[:2] == ["pooled", "6834"]
    assert float(pooled[6]) >= 93
    assert "Skipped em" in result.stderr
