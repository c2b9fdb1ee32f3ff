"""What is guessed is right and is announced, and what a file states is used."""

import numpy as np
import pytest

from ansmon import InputError
from ansmon.core.events import Ecg
from ansmon.sources.text.notes import stated_rate
from tests.rigs.signals import from_ecg, simulated_beats, simulated_ecg
from tests.sources.samples import read

RR_MS = np.round(1000 * np.diff(simulated_beats(120))).astype(int)
ENDS_S = np.cumsum(RR_MS) / 1000


def table(header, *columns):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def intervals_ms(result):
    return np.round(1000 * np.diff(result.time_s))


@pytest.mark.parametrize(
    ("line", "rate_hz"),
    [
        ("# Sampling Rate (Hz):= 1000.00", 1000),
        ("fs=250", 250),
        ("% sample_rate: 0,5 kHz", 500),
        ("Sampling frequency;1,000 Hz", 1000),
        ("fs = 1,024", 1024),
        ("Abtastrate: 1,024 kHz", 1024),
        ("# Sample interval: 4 ms", 250),
        ("# Sample interval: 4,000 ms", 250),
        ("# Rate: 130 Hz", 130),
        ("ECG (256 Hz)", 256),
        ("# Heart rate: 120", None),
        ("# Subject SR01, low-pass 150 Hz", None),
        ("# Frequency: 0.1 Hz", None),
    ],
)
def test_a_stated_rate_is_understood(line, rate_hz):
    assert stated_rate(line) == rate_hz


@pytest.mark.parametrize(
    ("header", "guessed"),
    [
        ("# Sampling Rate (Hz):= 250.00\n# Units:= uV\n# Labels:= ECG", False),
        ("Sampling rate,250\necg_uv", False),
        ("# fs=250\n# unit: µV", True),
    ],
)
def test_the_header_gives_rate_unit_and_label(tmp_path, header, guessed):
    result = read(tmp_path / "a.txt", table(header, np.round(1000 * simulated_ecg(12))))
    np.testing.assert_allclose(result.values, simulated_ecg(12), atol=1e-3)
    assert result.of(Ecg)[0].rate_hz == 250
    assert ("taken for the ECG" in result.notices) == guessed


@pytest.mark.parametrize("label", ["PPG", "EDA", "EMG", "Resp", "BCG", "ACC_X", "EEG", "PCG"])
@pytest.mark.parametrize(
    "header", ["# Labels:= {}", "# Sampling Rate (Hz):= 1000\n# Labels:= {}", "{}", "# {}"]
)
def test_another_signal_is_refused_by_its_name(tmp_path, header, label):
    with pytest.raises(InputError, match=f"By its labels.*{label}"):
        read(tmp_path / "a.txt", table(header.format(label), RR_MS))


@pytest.mark.parametrize(
    "text",
    [
        table("", RR_MS),
        table("rr", RR_MS / 1000),
        table("# Sampling Rate (Hz):= 1000.00\n# Labels:= RRI", RR_MS),
        table("", np.append(0, ENDS_S)),
        table("", 1_700_000_000 + np.ceil(ENDS_S), [70] * len(RR_MS), RR_MS),
        table("time_s,hr_bpm", np.append(0, ENDS_S), np.append(0, np.round(60_000 / RR_MS))),
        table("rr_raw_ms,rr_corrected_ms,artifact", RR_MS // 2, RR_MS, RR_MS % 2),
        " ".join(map(str, RR_MS)),
        f"RR\n{RR_MS.tolist()}\n",
    ],
    ids=range(9),
)
def test_a_guess_is_right_and_announced(tmp_path, text):
    result = read(tmp_path / "a.txt", text)
    np.testing.assert_array_equal(intervals_ms(result), RR_MS)
    assert "is taken for" in result.notices


def test_a_rate_that_cannot_apply_to_intervals_hides_no_guess(tmp_path):
    notices = read(tmp_path / "a.txt", table("rr", RR_MS // 2), rate_hz=500).notices
    assert "is taken for intervals, in ms" in notices
    assert "convert them to ms" in notices
    assert read(tmp_path / "b.txt", table("rr_ms", RR_MS), rate_hz=500).notices == ""


def test_a_rate_above_intervals_is_that_of_their_ecg(tmp_path):
    result = read(tmp_path / "a.txt", table("# fs=250", RR_MS))
    np.testing.assert_array_equal(intervals_ms(result), RR_MS)
    assert "250 Hz does not apply" in result.notices


def test_one_interval_a_second_is_not_a_moment_of_ecg(tmp_path):
    with pytest.raises(InputError, match="one interval for each beat"):
        read(tmp_path / "a.txt", table("", np.round(0.9976 * np.arange(len(RR_MS)), 3), RR_MS))


@pytest.mark.parametrize("breathing", ["RESP_ECG_RESP_24BIT_CAL", "ECG-derived respiration", "ECG EDR"])
@pytest.mark.parametrize("name", ["RESP_ECG_LL-RA_24BIT_CAL", "ecg_deep_breathing", "ECG response"])
def test_breathing_from_the_ecgs_electrodes_is_no_ecg(tmp_path, breathing, name):
    ecg = np.round(simulated_ecg(10), 4)
    result = read(tmp_path / "a.csv", table(f"{breathing},{name}", 0 * ecg, ecg), rate_hz=250)
    np.testing.assert_array_equal(result.values, ecg)


def test_what_is_named_needs_no_evidence_and_no_notice(tmp_path):
    assert read(tmp_path / "a.csv", "rr_ms\n" + "800\n" * 300).notices == ""
    assert read(tmp_path / "a.csv", table("time_s", range(300))).notices == ""
    assert read(tmp_path / "a.csv", "800\n" * 300, content="intervals", unit="ms").notices == ""


@pytest.mark.parametrize("options", [{"content": "beats"}, {"channel": "time_s"}, {"unit": "s"}])
def test_no_option_makes_beats_of_a_heart_rate_log(tmp_path, options):
    with pytest.raises(InputError, match="heart rates"):
        read(tmp_path / "a.csv", table("time_s,hr_bpm", ENDS_S, 70 + np.arange(len(RR_MS)) // 9), **options)


def test_rows_of_other_kinds_are_left_out(tmp_path):
    text = "type,value\n" + "".join(f"RR,{ms}\nHRV,700\nNote,stand\n" for ms in RR_MS)
    np.testing.assert_array_equal(intervals_ms(read(tmp_path / "a.csv", text)), RR_MS)
    text = "time_s,symbol\n0,N\n" + "".join(f"{end - 0.3:.3f},+\n{end},N\n" for end in ENDS_S)
    result = read(tmp_path / "a.csv", text)
    np.testing.assert_array_equal(intervals_ms(result), RR_MS)
    assert "left out" in result.notices


@pytest.mark.parametrize(("name", "usual", "marked"), [("offline", "false", "TRUE"), ("valid", 1, 0)])
def test_marked_rows_are_gaps(tmp_path, name, usual, marked):
    marks = [marked if row == 50 else usual for row in range(len(RR_MS))]
    result = read(tmp_path / "a.csv", table(f"length,{name}", RR_MS, marks))
    np.testing.assert_allclose(result.gaps, [ENDS_S[49:51]])
    result = read(tmp_path / "a.csv", table(f"time_s,{name}", ENDS_S, marks))
    np.testing.assert_allclose(result.gaps, [ENDS_S[[49, 51]]])
    result = read(tmp_path / "a.csv", table(f"ecg_uv,{name}", RR_MS, marks), rate_hz=250)
    assert np.flatnonzero(np.isnan(result.values)).tolist() == [50]


def test_corrected_intervals_prevail_over_uncorrected_times(tmp_path):
    uncorrected_s = ENDS_S - 0.25 * (np.arange(len(RR_MS)) == 50)
    result = read(tmp_path / "a.csv", table("time_s,rr_ms", uncorrected_s, RR_MS))
    np.testing.assert_array_equal(intervals_ms(result), RR_MS)
    assert "times disagree" in result.notices


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("biosppy_ppg.txt", "pulse wave"),
        ("hr_time_s.csv", "heart rates"),
        ("hrvlogger_HR.csv", "heart rates"),
        ("shimmer_exg.csv", r"1 \(TEST_EMG_CH1_24BIT_CAL\)"),
        ("jlennox_log.csv", "one interval a line"),
    ],
)
def test_field_files_that_are_refused(data, name, cause):
    with pytest.raises(InputError, match=cause):
        read(data / "field/files" / name)


def test_field_files_that_are_read(data):
    files = data / "field/files"
    for name in "rr_one_line.txt", "android_RRIntervals.csv":
        result = read(files / name)
        np.testing.assert_allclose(result.time_s, read(files / "plain_rr.csv").time_s)
    np.testing.assert_allclose([time_s for time_s, _ in result.markers], [100, 200], atol=1)
    for name, options, rate_hz in ("biosppy_ecg.txt", {}, 1000), ("shimmer_exg.csv", {"channel": "1"}, 256):
        result = read(files / name, **options)
        assert result.of(Ecg)[0].rate_hz == pytest.approx(rate_hz)
        assert len(from_ecg(result.values, rate_hz).beats["time_s"]) == 17


def real_intervals(data):
    import wfdb

    for path in sorted([*data.glob("posture/1*.csv"), *data.glob("conditions/*/*.csv")]):
        if path.name != "episodes.csv":
            yield path.name, np.diff(np.loadtxt(path, skiprows=1))
    for path in sorted([*data.glob("heart-failure/*/*.txt"), *data.glob("exports/elite-hrv/2*.txt")]):
        yield path.name, np.loadtxt(path) / 1000
    for path in sorted([*data.glob("mitdb/20[13].atr"), *data.glob("wearable/cpsc2021/*.atr")]):
        marks = wfdb.rdann(str(path.with_suffix("")), "atr")
        yield path.name, np.diff(marks.sample[np.isin(marks.symbol, list("NAaVFJjQ"))]) / marks.fs


def test_real_hearts_are_read_without_a_header_and_in_pieces(tmp_path, data):
    for name, rr_s in real_intervals(data):
        middle = len(rr_s) // 2
        for piece in rr_s[:2000], rr_s[:30], rr_s[middle : middle + 120], rr_s[-250:]:
            for content, values in ("intervals", 1000 * piece), ("beat times", 0.0005 + np.cumsum(piece)):
                result = read(
                    tmp_path / f"{name}.txt", "".join(f"{value:.4f}\n" for value in values.tolist())
                )
                assert f"taken for {content}" in result.notices


def made_up_ms(rng, count, sines):
    """As people simulate intervals: a sine of breathing, perhaps one of blood pressure, and perhaps noise."""
    usual_s, time_s, rr_s = rng.uniform(0.6, 1.1), 0.0, []
    rates_hz = np.array([rng.uniform(0.18, 0.33), rng.uniform(0.08, 0.11)])
    depths_s = rng.uniform(0.015, 0.05, 2) * [1, sines - 1]
    for noise_s in rng.choice([0, 0.005, 0.015]) * rng.normal(size=count):
        rr_s.append(usual_s + depths_s @ np.sin(2 * np.pi * rates_hz * time_s) + noise_s)
        time_s += rr_s[-1]
    return np.round(1000 * np.array(rr_s))


@pytest.mark.parametrize(("count", "sines"), [(300, 1), (900, 1), (300, 2), (900, 2), (4000, 2)])
def test_intervals_that_were_made_of_sines_are_read_without_a_header(tmp_path, count, sines):
    """A long lone sine can have the very pitch of the mains."""
    for seed in range(12):
        rr_ms = made_up_ms(np.random.default_rng(seed), count, sines)
        assert intervals_ms(read(tmp_path / "a.txt", table("", rr_ms))) == pytest.approx(rr_ms)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("slow_ms", "cycles"), [(30, 0.2), (0, 0.2), (0, 0.5)])
def test_so_are_sines_of_round_figures_which_have_the_pitch_of_the_mains(tmp_path, slow_ms, cycles):
    turns = 2 * np.pi * np.arange(1200)
    rr_ms = np.round(800 + 40 * np.cos(cycles * turns) + slow_ms * np.sin(0.08 * turns))
    assert intervals_ms(read(tmp_path / "a.txt", table("", rr_ms))) == pytest.approx(rr_ms)


def test_real_ecgs_are_read_without_a_name(tmp_path, data):
    import wfdb

    for path in sorted([*data.glob("mitdb/*.hea"), *data.glob("wearable/cpsc2021/*.hea")]):
        header = wfdb.rdheader(str(path.with_suffix("")))
        record = wfdb.rdrecord(str(path.with_suffix("")), sampto=min(header.sig_len, 20_000), physical=False)
        text = table("", record.d_signal[:, 0].tolist())
        assert read(tmp_path / f"{path.stem}.txt", text, rate_hz=record.fs).source.kind == "ecg"
        with pytest.raises(InputError):
            read(tmp_path / f"{path.stem}.txt")


@pytest.mark.parametrize("header", ["time_s,rr_s", "timestamp,ibi"])
def test_exact_stamps_show_every_drop_out_however_many(tmp_path, header):
    beat_s = simulated_beats(200)
    kept = np.flatnonzero(np.arange(len(beat_s) - 1) % 7 < 4) + 1
    rows = "".join(f"{beat_s[n]:.6f},{beat_s[n] - beat_s[n - 1]:.6f}\n" for n in kept)
    assert len(read(tmp_path / "a.csv", f"{header}\n{rows}").gaps) == np.count_nonzero(np.diff(kept) > 1)


def test_a_channel_that_is_derived_from_the_ecg_is_not_taken_for_it(tmp_path):
    rows = "".join(f"{n / 250},1.2,{value:.4f}\n" for n, value in enumerate(simulated_ecg(10)))
    assert "ECG100C" in read(tmp_path / "a.csv", f"time_s,ECG R Wave Amplitude,ECG100C\n{rows}").source.chosen


def eight_bits(seconds, rate_hz=250):
    """An ECG whose counts all lie in the range of heart rates."""
    at = np.arange(seconds * rate_hz) * 250 / rate_hz
    return np.round(100 + 80 * np.interp(at, np.arange(seconds * 250), simulated_ecg(seconds))).astype(int)


@pytest.mark.parametrize(
    ("header", "rate_hz", "step"),
    [("", 250, 0.004), ("time,value", 250, 4), ("", 500, 2000), ("", 1000, 0.001)],
)
def test_an_ecg_of_eight_bits_is_not_taken_for_heart_rates(tmp_path, header, rate_hz, step):
    counts = eight_bits(20, rate_hz)
    result = read(tmp_path / "a.csv", table(header, np.round(step * np.arange(len(counts)), 3), counts))
    np.testing.assert_array_equal(result.values, counts)
    assert result.of(Ecg)[0].rate_hz == pytest.approx(rate_hz)
    with pytest.raises(InputError, match="If it is an ECG, give its sample rate"):
        read(tmp_path / "a.csv", table("", counts))


def test_an_ecg_too_short_to_tell_from_heart_rates_is_read_once_it_is_named(tmp_path):
    counts = eight_bits(5)
    columns = 4 * np.arange(len(counts)), counts
    with pytest.raises(InputError, match="name its column ecg"):
        read(tmp_path / "a.csv", table("time,value", *columns))
    np.testing.assert_array_equal(read(tmp_path / "a.csv", table("time,ecg", *columns)).values, counts)


def test_the_stated_content_holds_beside_other_signals(tmp_path):
    paced, breath = [800] * 3000, [1] * 3000
    for text in table("x,resp", paced, breath), table("time,x,resp", 800 * np.arange(3000), paced, breath):
        result = read(tmp_path / "a.csv", text, content="intervals")
        np.testing.assert_array_equal(intervals_ms(result), paced)
    time_s = np.arange(3000) / 250
    blunt = np.round(500 + 100 * np.sin(7 * time_s))
    for text in table("# fs=250\nx,resp", blunt, breath), table("time_s,x,resp", time_s, blunt, breath):
        np.testing.assert_array_equal(read(tmp_path / "a.csv", text, content="ecg").values, blunt)


def test_the_bare_beat_times_of_a_tachycardia_are_read(tmp_path):
    beat_s = simulated_beats(200) / np.diff(simulated_beats(200)).mean() * 60 / 270
    assert len(read(tmp_path / "a.txt", "".join(f"{one:.4f}\n" for one in beat_s)).time_s) == len(beat_s)
