import numpy as np
import pandas as pd
import pytest

from ansmon import analyze
from tests.analysis.test_summaries import Page
from tests.rigs.signals import from_ecg, simulated_beats, simulated_ecg, write_csv


def test_cautioned_frames_keep_their_values_but_count_for_nothing(tmp_path):
    rest = np.diff(simulated_beats(1500))
    beat_s = np.cumsum(rest * np.interp(np.arange(len(rest)), [300, 400], [1, 0.38]))
    (tmp_path / "events.csv").write_text("condition,start_s,end_s\nrest,0,240\nhard,400,600\n")
    summary = analyze(
        write_csv(tmp_path / "a.csv", "time_s", beat_s), tmp_path, events=tmp_path / "events.csv"
    )

    frames = pd.read_csv(tmp_path / "a/indices.csv")
    assert frames.sai[frames.quality == "good"].notna().all()
    assert summary["cautions"]["fast_rate"] == pytest.approx(
        (frames.caution == "fast_rate").mean(), abs=0.002
    )
    assert summary["whole"]["sai_norm"] == pytest.approx(
        frames.sai_norm[frames.caution.isna()].median(), rel=0.02
    )
    calm, hard = summary["segments"]
    assert calm["sai_ci_low"] < calm["sai"] < calm["sai_ci_high"]
    # Three minutes of frames hold about three windows' worth, not 180.
    assert 0.5 < calm["sai_se"] / frames.sai_se[frames.time_s < 240].median() < 0.9
    assert (hard["fast_rate_share"], hard["trusted_share"], hard["good_share"]) == (1, 0, 1)
    assert {value for name, value in hard.items() if "ai" in name} == {None}
    assert None not in [hard[name] for name in ("hr_bpm", "csi", "cpi", "rmssd_ms")]
    assert "not valid at this heart rate" in summary["warnings"][0]
    assert "No SAI or PAI (not valid at this heart rate)" in Page(tmp_path / "a/report.html").text


def test_a_one_minute_file_gets_all_but_sai_and_pai(tmp_path):
    summary = analyze(write_csv(tmp_path / "a.csv", "ecg_mv", simulated_ecg(58)), tmp_path, rate_hz=250)
    whole = summary["whole"]
    assert whole["hr_bpm"] == pytest.approx(60_000 / whole["mean_rr_ms"], rel=0.03)
    assert whole["breathing_per_min"] == pytest.approx(15.6, abs=2)
    assert None not in [whole[name] for name in ("csi", "cpi", "rmssd_ms", "sdnn_ms")]
    assert whole["sai"] is None
    assert "No SAI or PAI" in summary["warnings"][0]


def test_the_seconds_before_fibrillation_is_recognised_give_no_indices(tmp_path):
    beat_s = np.cumsum(np.r_[np.full(14, 0.7), np.random.default_rng(0).uniform(0.45, 1.1, 70)])
    summary = analyze(write_csv(tmp_path / "a.csv", "time_s", beat_s), tmp_path, report=False)
    assert pd.read_csv(tmp_path / "a/indices.csv").cpi.notna().any()
    assert (summary["whole"]["csi"], summary["whole"]["cpi"]) == (None, None)


@pytest.mark.parametrize(("every", "warned"), [(20, True), (120, False)])
def test_frequent_ectopy_is_counted_and_warned_of(tmp_path, every, warned):
    beat_s = simulated_beats(600).copy()
    beat_s[50:-5:every] -= 0.25
    summary = analyze(write_csv(tmp_path / "a.csv", "time_s", beat_s), tmp_path, report=False)
    assert summary["whole"]["ectopic_share"] == pytest.approx(
        len(beat_s[50:-5:every]) / len(beat_s), rel=0.01
    )
    assert any("Ectopy" in warning for warning in summary["warnings"]) == warned


def test_a_pause_counts_as_one_and_a_lost_packet_does_not(tmp_path):
    ecg, rate_hz = simulated_ecg(300).copy(), 250
    beat_s = from_ecg(ecg).beats["time_s"]
    noise = np.random.default_rng(0).normal(0, 0.012, 150)
    for dropped_s in beat_s[100:300:25]:
        start = round((dropped_s - 0.1) * rate_hz)
        ecg[start : start + 150] = np.linspace(ecg[start], ecg[start + 150], 150) + noise
    for lost_s in beat_s[20:80:10]:
        ecg[round((lost_s - 0.2) * rate_hz) : round((lost_s + 0.3) * rate_hz)] = np.nan
    summary = analyze(write_csv(tmp_path / "a.csv", "ecg", ecg), tmp_path, rate_hz=rate_hz, report=False)
    assert "0 look ectopic and 8 end a pause" in summary["warnings"][-1]
    assert summary["beats"]["missed"] == 0
