"""Logs of home-made scripts and boards, whose rows are often not what they seem."""

import numpy as np
import pandas as pd
import pytest

from ansmon import InputError
from ansmon.core.events import Ecg
from tests.rigs.signals import simulated_beats, simulated_ecg
from tests.sources.samples import read
from tests.sources.text.test_guesses import ENDS_S, RR_MS, intervals_ms, table

COUNTS = np.round(512 + 200 * simulated_ecg(20)).astype(int)


@pytest.fixture
def file(tmp_path):
    return tmp_path / "a.csv"


def clock(time_s, form="%Y-%m-%d %H:%M:%S.%f"):
    return (pd.Timestamp("2024-03-05 10:59:30") + pd.to_timedelta(time_s, "s")).strftime(form)


def test_stamps_of_five_digits_still_mark_the_starts_of_their_intervals(file):
    rr_s = np.round(np.diff(simulated_beats(3000)), 3)
    beats_s = np.append(0, np.cumsum(rr_s))
    result = read(file, "".join(f"{start:.5g},{rr}\n" for start, rr in zip(beats_s, rr_s, strict=False)))
    assert result.time_s == pytest.approx(beats_s, abs=1e-6)


@pytest.mark.parametrize("rows_hz", [4, 18, 50])
@pytest.mark.parametrize("sign", [1, -1])
def test_an_interval_that_is_held_until_the_next_beat_is_refused(file, rows_hz, sign):
    beats = np.searchsorted(ENDS_S, np.arange(0, ENDS_S[-1], 1 / rows_hz))
    with pytest.raises(InputError, match="repeats each interval"):
        read(file, table("IBI", RR_MS[beats] * sign**beats))


def test_a_paced_heart_with_early_beats_is_no_held_series(file):
    rr_ms = np.full(2000, 857)
    rr_ms[::40] -= np.random.default_rng(0).integers(20, 300, 50)
    np.testing.assert_array_equal(intervals_ms(read(file, table("rr_ms", rr_ms))), rr_ms)


@pytest.mark.parametrize("none", [0, -1])
@pytest.mark.parametrize("rows_hz", [2, 50])
def test_rows_in_which_no_beat_fell_are_no_gaps(file, none, rows_hz):
    time_s = np.arange(0, ENDS_S[-1] + 1, 1 / rows_hz)
    rr_ms = np.full(len(time_s), none)
    rr_ms[np.searchsorted(time_s, ENDS_S)] = RR_MS
    result = read(file, table("timestamp,rr,eda", clock(time_s), rr_ms, np.ones(len(time_s))))
    np.testing.assert_array_equal(intervals_ms(result), RR_MS)
    assert not result.gaps


def test_zeros_for_which_the_stamps_leave_time_stay_gaps(file):
    lost = np.arange(len(RR_MS)) % 10 == 5
    assert len(read(file, table("timestamp,rr", clock(ENDS_S), RR_MS * ~lost)).gaps) == lost.sum()


@pytest.mark.parametrize("scale", [0.9, 1.4])
def test_one_interval_of_each_seconds_report_is_refused(file, scale):
    time_s = np.arange(1, scale * ENDS_S[-1] - 1)
    stamps_s = time_s + np.random.default_rng(0).uniform(0, 0.05, len(time_s))
    rr_ms = np.round(scale * RR_MS[np.searchsorted(scale * ENDS_S, time_s)])
    with pytest.raises(InputError, match="not one a second"):
        read(file, table("timestamp,rr", clock(stamps_s), rr_ms))


def test_bluetooths_own_unit_is_noticed(file):
    rr_ms = np.tile(RR_MS, 2)
    text = table("timestamp,rr", clock(np.cumsum(rr_ms) / 1000), np.round(1.024 * rr_ms))
    assert "1/1024 s" in read(file, text).notices


def test_the_newest_row_first_is_refused(file):
    with pytest.raises(InputError, match="backwards"):
        read(file, table("timestamp,rr", clock(ENDS_S)[::-1], RR_MS[::-1]))


@pytest.mark.parametrize("form", ["%Y%m%d%H%M%S", "%Y%m%d_%H%M%S", "%Y%m%dT%H%M%S.%fZ"])
def test_a_stamp_without_separators_is_a_time_and_no_number(file, form):
    kept = np.r_[:100, 120 : len(RR_MS)]
    ((start_s, end_s),) = read(file, table("timestamp,rr", clock(ENDS_S[kept], form), RR_MS[kept])).gaps
    assert end_s - start_s == pytest.approx(RR_MS[100:120].sum() / 1000, abs=1)


def test_two_people_are_not_joined(file):
    rr_ms = np.tile(RR_MS, 10)
    people = np.where(np.arange(len(rr_ms)) < len(rr_ms) - 50, "a", "b")
    with pytest.raises(InputError, match=f"line {len(rr_ms) - 48} is of another Subject"):
        read(file, table("Subject,rr", people, rr_ms))
    assert len(read(file, table("Subject,rr", ["a"] * len(RR_MS), RR_MS)).time_s) == len(RR_MS) + 1


@pytest.mark.parametrize("within_s", [0, 5e-6, 6e-4, 2e-3])
@pytest.mark.parametrize("packet", [20, 73])
def test_samples_that_were_stamped_on_arrival_need_a_rate(file, within_s, packet):
    packets, places = np.divmod(np.arange(len(COUNTS)), packet)
    text = table("Time,ECG", clock(packets * packet / 250 + places * within_s), COUNTS)
    with pytest.raises(InputError, match=r"in bursts.*--rate"):
        read(file, text)
    np.testing.assert_array_equal(read(file, rate_hz=250).values, COUNTS)


def test_packets_that_are_often_lost_are_still_gaps(file):
    kept = np.flatnonzero(np.arange(len(COUNTS)) // 50 % 6 != 3)
    assert len(read(file, table("time_s,ecg", kept / 250, COUNTS[kept])).gaps) == np.sum(np.diff(kept) > 1)


@pytest.mark.parametrize("stamped", [False, True])
def test_arduinos_serial_monitor_with_a_lead_off(file, stamped):
    off = np.arange(len(COUNTS)) // 100 == 30
    stamps = [f"{time[:-3]} -> " * stamped for time in clock(np.arange(len(COUNTS)) // 8 * 0.032, "%T.%f")]
    text = "".join(f"{a}{b}\n" for a, b in zip(stamps, np.where(off, "!", COUNTS.astype(str)), strict=True))
    np.testing.assert_array_equal(read(file, text, rate_hz=250).values, np.where(off, np.nan, COUNTS))


def test_rows_may_end_before_a_column_that_is_often_empty(file):
    rows = "".join(
        f"{end_s - 0.1:.3f},70\n{end_s:.3f},70,{rr}\n" for end_s, rr in zip(ENDS_S, RR_MS, strict=True)
    )
    np.testing.assert_array_equal(intervals_ms(read(file, "time_s,hr,rr\n" + rows)), RR_MS)


def test_a_rate_makes_r_peaks_sample_numbers_whatever_stands_beside_them(file):
    peaks = np.round(ENDS_S * 128).astype(int)
    result = read(file, table("Rpeaks,Sampling_Rate", peaks, [128] * len(peaks)), rate_hz=128)
    np.testing.assert_array_equal(result.time_s, peaks / 128)


def test_a_column_in_milliseconds_is_no_ecg(file):
    text = table("time_s,Device_IBI_CAL (ms)", np.arange(len(COUNTS)) / 250, COUNTS)
    with pytest.raises(InputError, match="No column"):
        read(file, text, channel="1")


@pytest.mark.parametrize("marker", ["S 1", "Condition A", "paced breathing", "normal breathing"])
def test_a_marker_among_beats_is_no_beat(file, marker):
    rows = "".join(
        f"{end_s - 0.3:.3f},{marker}\n" * (n % 9 == 8) + f"{end_s},beat\n" for n, end_s in enumerate(ENDS_S)
    )
    np.testing.assert_array_equal(read(file, "time_s,event\n" + rows).time_s, ENDS_S)


@pytest.mark.parametrize("name", ["Breath interval (ms)", "Systolic pressure", "Heart rate (Hz)"])
def test_a_name_of_several_words_is_no_title(file, name):
    with pytest.raises(InputError, match="holds"):
        read(file, table(name, RR_MS / 1000))


def test_the_times_of_arrival_beside_an_averaged_rate_are_no_beats(file):
    averaged = np.round(np.convolve(np.pad(60_000 / RR_MS, (7, 0), "edge"), np.ones(8) / 8, "valid"))
    with pytest.raises(InputError, match="heart rates"):
        read(file, table("timestamp,bpm", clock(ENDS_S), averaged))


def test_the_height_of_each_beat_is_no_ecg(file):
    result = read(file, table("time_s,rr_ms,ecg_amplitude", ENDS_S, RR_MS, RR_MS / 700))
    np.testing.assert_array_equal(intervals_ms(result), RR_MS)


def test_a_noisy_ecg_under_its_rate_is_never_taken_for_intervals(data, file):
    ecg = read(data / "mitdb/114.hea").values[:20_000]
    counts = np.round(512 + 150 * (ecg + np.random.default_rng(0).normal(0, 0.05, len(ecg))))
    with pytest.raises(InputError, match="may hold a noisy ECG"):
        read(file, table("# fs=360", counts))
    np.testing.assert_array_equal(read(file, content="ecg").values, counts)


def test_a_date_above_the_header_is_a_note(file):
    notes = "Date:\t22-02-2011\nDuration:\t20\tSeconds.\nOutput rate:\t250\tSamples/sec.\n\nSensor-A:ECG\tEvents\n"
    result = read(file, notes + "".join(f"{count}\t\n" for count in COUNTS))
    assert (result.of(Ecg)[0].rate_hz, len(result.values)) == (250, len(COUNTS))


def test_a_whole_recording_in_one_cell_is_named_as_that(file):
    text = f'date,ecg\n2024-03-05 10:30:00,"{",".join(map(str, COUNTS))}"\n'
    with pytest.raises(InputError, match="whole series in one cell"):
        read(file, text, rate_hz=250)


def test_a_subject_that_changes_after_its_number_gets_a_warning(file):
    text = table("subject,rr_ms", np.where(ENDS_S < 99, "F01_mother", "F01_child"), RR_MS)
    assert "The subject changes" in read(file, text).notices
    with pytest.raises(InputError, match="is of another subject"):
        read(file, text.replace("F01_child", "F02_mother"))


def test_a_finapres_stamps_the_start_of_each_interval_and_rounds_its_length(file):
    rr_ms = np.concatenate([[2995], RR_MS])
    starts_s, kept = 13 + np.append(0, np.cumsum(rr_ms[:-1])) / 1000, np.arange(len(rr_ms)) != 100
    columns = starts_s, np.full(len(rr_ms), 120), 5 * np.round(rr_ms / 5)
    result = read(file, table("Time(sec),fiSYS(mmHg),IBI(ms)", *(column[kept] for column in columns)))
    np.testing.assert_allclose(result.time_s[:-1], starts_s, atol=0.05)
    assert len(result.gaps) == 1
    assert "pulse wave" in result.notices


def test_systolic_peaks_are_beats_of_a_pulse_wave(file):
    stamps_ns = 1_700_000_000 * 10**9 + np.cumsum(RR_MS).astype(np.int64) * 10**6
    result = read(file, table("systolic_peak_timestamp,timestamp_iso", stamps_ns, clock(ENDS_S)))
    np.testing.assert_allclose(np.diff(result.time_s), RR_MS[1:] / 1000, atol=1e-6)
    assert "pulse wave" in result.notices


def test_a_sensors_clock_that_stands_still_gives_way_to_the_phones(file):
    kept = (ENDS_S < 40) | (ENDS_S > 70)
    columns = clock(np.ceil(ENDS_S[kept])), np.zeros(kept.sum(), int), RR_MS[kept]
    (gap,) = read(file, table("Phone timestamp,sensor timestamp [ns],RR-interval [ms]", *columns)).gaps
    assert gap[1] - gap[0] == pytest.approx(30, abs=1.5)


@pytest.mark.parametrize("name", ["milliSec", "timeMilliSeconds", "time (milli sec)"])
def test_a_prefix_stays_with_its_unit(file, name):
    (ecg,) = read(file, table(f"{name},ECG", 4 * np.arange(len(COUNTS)), COUNTS)).of(Ecg)
    assert ecg.rate_hz == pytest.approx(250)


def test_the_last_line_of_biotrace_is_no_row_and_that_of_pandas_is(file):
    notes = "Ausgabegeschwindigkeit:\t256\tSamples/sek.\nTIME\tSensor-A:EKG\tEvents\n"
    rows = "".join(f"{number}\t{count}\t\n" for number, count in enumerate(COUNTS))
    (ecg,) = read(file, f"{notes}{rows}\n<end of exported RAW data>\n").of(Ecg)
    assert (ecg.rate_hz, len(ecg.values)) == (256, len(COUNTS))
    assert len(read(file, table("rr_ms", [*RR_MS, "<NA>", *RR_MS])).gaps) == 1
    with pytest.raises(InputError, match="no signal"):
        read(file, table("rr_ms", [*RR_MS, "<no signal>", *RR_MS]))


def test_a_prompt_link_that_stalls_and_catches_up_loses_nothing(file):
    arrivals_s = ENDS_S + np.random.default_rng(0).uniform(0, 0.006, len(ENDS_S))
    arrivals_s[50:54] = arrivals_s[54] - np.array([0.004, 0.003, 0.002, 0.001])
    np.testing.assert_array_equal(intervals_ms(read(file, table("time,rr", arrivals_s, RR_MS))), RR_MS)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            table("Time,HR,ECGAmplitude", clock(np.arange(99)), 70 + COUNTS[:99] % 3, COUNTS[:99]),
            "heart rates",
        ),
        (table("Time,BtoB", clock(2 * ENDS_S), 2 * RR_MS), "holds breathing"),
        (table("# Sampling rate: 1 Hz", RR_MS), "resampled at 1 Hz.*--content intervals"),
        (table("", np.round(0.997 * np.arange(50), 3), RR_MS[:50] + 200), "or intervals"),
        ("Type,Local Number,Message,Field 1,Value 1\nData,0,hrv,time,0.8\n", "the .fit file itself"),
        ('date,type,frequency,duration,wearposition,signal,x\n2023-07-25,ECG,300,30,1,"1,2",\n', "Withings"),
    ],
    ids=range(6),
)
def test_a_log_that_is_not_read_is_refused_for_its_true_cause(file, text, cause):
    with pytest.raises(InputError, match=cause):
        read(file, text)


def test_a_time_of_day_without_colons_shows_no_gap_at_each_minute(file):
    rr_ms = np.tile(RR_MS, 2)
    result = read(file, table("time,rr", clock(np.cumsum(rr_ms) / 1000, "%H%M%S"), rr_ms))
    np.testing.assert_array_equal(intervals_ms(result), rr_ms)
