import math

import numpy as np
import pytest
import wfdb
from wfdb.processing import compare_annotations

from ansmon.errors import InputError
from ansmon.studies.qrs_score import Annotated, pool, score_beats, score_folder


def score(truth_s, symbols, times_s, good=None):
    record = Annotated("made", np.empty(0), 360, np.array(truth_s, float), np.array(list(symbols)))
    good = np.ones(len(times_s), bool) if good is None else np.array(good, bool)
    return score_beats(record, np.array(times_s, float), good)


def write(folder, name, rate=250, symbol="N"):
    beats = np.arange(rate // 2, 20 * rate, rate)
    ecg = np.exp(-0.5 * ((np.arange(20 * rate)[:, None] - beats) / (0.01 * rate)) ** 2).sum(axis=1)
    wfdb.wrsamp(name, rate, ["mV"], ["ECG"], ecg[:, None], fmt=["16"], write_dir=str(folder))
    wfdb.wrann(name, "atr", beats, [symbol] * len(beats), write_dir=str(folder))


def test_matches_one_to_one_within_150_ms():
    result = score([1, 2, 3, 4], "NVN+", [0.95, 1.02, 2.14, 3.16, 4], good=[1, 1, 0, 0, 1])
    assert (result.found, result.missed, result.false) == (2, 1, 3)
    assert (result.good_found, result.good_false) == (1, 2)
    assert (result.f1, result.precision, result.sensitivity) == pytest.approx((50, 40, 200 / 3))
    assert (result.good_precision, result.good_sensitivity) == pytest.approx((100 / 3, 100 / 3))


def test_counts_agree_with_the_wfdb_package():
    random = np.random.default_rng(0)
    truth = np.cumsum(random.integers(600, 1200, 500))
    kept = truth[random.random(500) > 0.05]
    found = np.sort(np.concatenate((kept + random.integers(-140, 140, len(kept)), truth[::17] + 300)))
    theirs, ours = compare_annotations(truth, found, 150), score(truth / 1000, "N" * 500, found / 1000)
    assert (ours.found, ours.missed, ours.false) == (theirs.tp, theirs.fn, theirs.fp)


def test_ignores_detections_in_flutter():
    result = score([1, 2, 2.5, 4, 5, 6], "N[!]N[", [1, 2.5, 3, 4.5, 5, 7])
    assert (result.found, result.missed, result.false) == (2, 0, 1)


def test_interval_error_is_between_neighbouring_normal_beats_that_were_found():
    result = score([1, 2, 3, 4, 5, 6, 7], "NNVNNNN", [1.05, 2.054, 3.1, 4, 6, 6.998])
    assert result.intervals == 2
    assert result.rr_error_ms == pytest.approx(3)


def test_pools_counts_and_not_shares():
    total = pool([score([1], "N", []), score([1, 2, 3], "NNN", [1, 2, 3])])
    assert total.sensitivity == 75
    assert math.isnan(pool([]).f1)


@pytest.mark.parametrize("rate_hz", [None, 130])
def test_scores_a_folder_and_says_why_records_are_skipped(tmp_path, rate_hz):
    for name in ("fine", "unannotated", "unsignalled", "damaged"):
        write(tmp_path, name)
    write(tmp_path, "beatless", symbol="~")
    (tmp_path / "unannotated.atr").unlink()
    (tmp_path / "unsignalled.dat").unlink()
    (tmp_path / "damaged.hea").write_text("?\n")
    (only,), skipped = score_folder(tmp_path, rate_hz)
    assert (only.record, only.found, only.missed, only.false) == ("fine", 20, 0, 0)
    reasons = {item.record: item.reason for item in skipped}
    assert reasons.pop("damaged").startswith("not readable")
    assert reasons == {
        "beatless": "no beats among the annotations of beatless.atr",
        "unannotated": "no annotation file unannotated.atr",
        "unsignalled": "no signal file unsignalled.dat",
    }


def test_refuses_what_cannot_be_scored(tmp_path):
    with pytest.raises(InputError, match="not a folder"):
        score_folder(tmp_path / "absent")
    with pytest.raises(InputError, match="no WFDB records"):
        score_folder(tmp_path)
    write(tmp_path, "slow", rate=50)
    with pytest.raises(InputError, match="is 50 Hz"):
        score_folder(tmp_path)
    with pytest.raises(InputError, match="no signal number 3"):
        score_folder(tmp_path, channel=3)
    with pytest.raises(InputError, match="is -1 Hz"):
        score_folder(tmp_path, -1)
