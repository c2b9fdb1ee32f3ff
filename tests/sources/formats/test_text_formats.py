"""The exports in text of known programs."""

import json
import random
import tracemalloc

import numpy as np
import pytest

from ansmon.errors import InputError
from ansmon.sources.files import open_file
from ansmon.sources.formats.bids import open_bids
from ansmon.sources.formats.plain_text import text_companions
from ansmon.sources.options import ReadOptions
from tests.sources.formats.test_bids import bids
from tests.sources.samples import COUNTS, read
from tests.sources.text_samples import (
    BEATS_S,
    MV,
    RR,
    apple,
    biopac,
    empatica,
    firstbeat,
    hexoskin,
    kubios,
    labchart,
    listing,
    movesense,
    openhrv,
    physiozoo,
    polar_flow,
    vns,
)

SAMPLES = [
    labchart,
    biopac,
    hexoskin,
    physiozoo,
    listing,
    kubios,
    openhrv,
    polar_flow,
    empatica,
    apple,
    firstbeat,
    vns,
    movesense,
]


@pytest.fixture
def file(tmp_path):
    return tmp_path / "export.txt"


@pytest.mark.parametrize("lead", ["{t:g}\t", "", "{t:g}\t3/15/2023\t", "15/3/23\t", "0:00:{t:06.3f}\t"])
@pytest.mark.parametrize("decimal", ".,")
def test_labchart_blocks_comments_and_units(file, lead, decimal):
    text = labchart(lead) + "\n" + labchart(lead, "V", minute=1)
    result = read(file, text.replace(".", decimal).replace("\n", "\r\n"))
    assert result.source.chosen == "channel 1 (ECG), 250 Hz, mV"
    assert result.values == pytest.approx(np.tile(MV, 2))
    assert result.gaps == [pytest.approx((3.996, 60))]
    assert result.markers == [(at, text) for at in (2, 62) for text in ("Stand up, 2nd", "Cuff #A")]
    (pressure,) = result.source.channels
    assert (pressure.unit, pressure.read(60, 60.008)[1].tolist()) == ("mmHg", [0, 1, 2])
    assert pressure.read(0.004, 0.008)[1].tolist() == [1, 2]
    assert not result.notices


def test_a_number_within_labcharts_comment_is_no_channels(file):
    result = read(file, labchart().replace("Stand up, 2nd", "Trial #3 starts"))
    assert result.markers == [(2, "Trial #3 starts"), (2, "Cuff #A")]


@pytest.mark.parametrize("name", ["ECG - RSPEC-R", "Polar Raw ECG", "ECG_Chris"])
def test_letters_that_only_chance_to_spell_another_signal_hide_no_ecg(file, name):
    assert read(file, labchart().replace("BP\tECG", f"BP\t{name}")).values == pytest.approx(MV)


def test_a_channel_that_labchart_calculates_from_the_ecg_is_passed_over(file):
    text = labchart().replace("BP\t", "ECG Cyclic\t").replace("mmHg", "s")
    assert read(file, text).values == pytest.approx(MV)


def test_labchart_selection_starts_at_zero_and_says_so(file):
    result = read(file, labchart(start_s=432))
    assert result.time_s[0] == 0
    assert "at 432 in LabChart" in result.notices


def test_labchart_over_midnight_and_with_a_channel_that_was_off(file):
    text = labchart("{t:.3f}\t3/15/2023\t", start_s=86398)
    for second in 0, 1:
        text = text.replace(f"\n8640{second}.", f"\n{second}.")
    assert read(file, text).values == pytest.approx(MV)
    result = read(file, labchart(unit="") + labchart())
    assert result.values[1000:] == pytest.approx(MV)
    assert "start is unknown" in result.notices


def test_labchart_with_an_empty_last_channel_keeps_its_time_apart(file):
    head, rows = labchart().replace("\t#*", "\t\t#*").split("*\n")
    result = read(file, head.replace("ECG", "ECG\tSpare") + "*\n" + rows.replace("\n", "\t\n"))
    assert result.values == pytest.approx(MV)


@pytest.mark.parametrize("make", [labchart, biopac])
def test_missing_rows_and_damaged_ones_are_refused(file, make):
    lines = make().split("\n")
    with pytest.raises(InputError, match="rows are missing"):
        read(file, "\n".join(lines[:100] + lines[101:]))
    assert len(read(file, rate_hz=250).values) == 999
    for row in "0.4\t1", "0.4\t1\tx", "0.4\t1\t2\t3", "":
        with pytest.raises(InputError, match="line 101 is not a row of 3 numbers"):
            read(file, "\n".join([*lines[:100], row, *lines[101:]]))


@pytest.mark.parametrize("make", [labchart, biopac])
def test_a_cut_export_gives_what_it_holds(file, make):
    text = make()
    result = read(file, text[: text.index("\t900\t")])
    assert result.values == pytest.approx(MV[:900])
    assert "cut short" in result.notices


@pytest.mark.parametrize("time", ["sec", "milliSec", "min", ""])
@pytest.mark.parametrize("delimiter", "\t,")
@pytest.mark.parametrize("counts", [(1000, 1000), ("1000 samples",) * 2, None])
def test_biopac(file, time, delimiter, counts):
    result = read(file, biopac(time, delimiter, counts))
    assert result.source.chosen == "channel 1 (ECG100C), 250 Hz, V"
    assert result.values == pytest.approx(MV)
    assert result.source.channels[0].read(1, 1)[1] == [250]
    assert not result.notices


def test_biopac_channel_of_another_rate_is_not_read_at_the_wrong_one(file):
    lines = biopac(counts=(1000, 500)).splitlines()
    with pytest.raises(InputError, match="Resample"):
        read(file, "\n".join(lines[:509] + [line.rsplit("\t", 2)[0] + "\t\t" for line in lines[509:]]) + "\n")


def test_kubios_gives_its_corrected_intervals(file):
    assert read(file, kubios()).time_s == pytest.approx(BEATS_S)
    assert read(file, kubios().replace(",", ";").replace(".", ",")).time_s == pytest.approx(BEATS_S)
    result = read(file, kubios((10, 100)))
    assert result.time_s == pytest.approx([*BEATS_S + 10, *BEATS_S + 100])
    assert len(result.gaps) == 1
    with pytest.raises(InputError, match="overlap"):
        read(file, kubios((0, 5)))
    assert read(file, channel="sample 2").time_s == pytest.approx(BEATS_S + 5)
    with pytest.raises(InputError, match="without its table"):
        read(file, kubios()[:80])


def test_kubios_with_a_line_for_spreadsheets_and_another_title_of_its_table(file):
    text = "sep=,\n" + kubios().replace("DATA and SPECTRUM", "DATA, SPECTRUM")
    assert read(file, text).source.format == "Kubios report"


def test_openhrv(file):
    result = read(file, openhrv())
    assert result.time_s == pytest.approx(BEATS_S)
    assert result.markers == [(3, "slow, deep")]


def test_polar_flow(file):
    for text in polar_flow(), polar_flow().replace("true", "1").replace("false", "0"):
        result = read(file, text)
        assert result.time_s == pytest.approx(BEATS_S)
        assert result.gaps == [pytest.approx(BEATS_S[5:7])]
    result = read(file, polar_flow()[:-8])
    assert (len(result.time_s), "cut short" in result.notices) == (12, True)
    with pytest.raises(InputError, match="heart rates and no beats"):
        read(file, "Name,Sport,Date,Start time,Duration\nJane Roe,RUNNING,01-01-2024,10:00:00,00:30:00\n")


def test_empatica_with_many_gaps_and_its_tags(tmp_path):
    (tmp_path / "tags.csv").write_text("1700000025.50\n")
    result = read(tmp_path / "IBI.csv", empatica())
    assert result.time_s == pytest.approx(20 + BEATS_S[[0, 1, 2, 3, 4, 5, 6, 7, 11, 12]])
    assert np.ravel(result.gaps) == pytest.approx(20 + BEATS_S[[2, 3, 4, 5, 7, 11]])
    assert result.markers == [(25.5, "Tag")]
    assert "pulse wave" in result.notices
    assert text_companions(tmp_path / "IBI.csv") == [tmp_path / "tags.csv"]


@pytest.mark.parametrize(("rate", "name"), [(1, "HR"), (4, "EDA or TEMP"), (32, "ACC"), (64, "BVP")])
def test_empaticas_other_files_are_refused_by_name(file, rate, name):
    rows = [", ".join([f"{value:.6f}"] * (3 if rate == 32 else 1)) for value in (1.7e9, rate, *BEATS_S)]
    with pytest.raises(InputError, match=f"Empatica's {name} file.*IBI.csv"):
        read(file, "\n".join(rows))


@pytest.mark.parametrize(
    "text",
    [
        apple(),
        apple('Messrate,"512,5 Hertz"', spell=lambda cell: cell.replace(".", ",")),
        apple("Fréquence,512,5\xa0hertz", spell=lambda cell: f'"{cell}"'.replace(".", ",").replace("-", "−")),
        apple("采样率,512.5赫兹", "单位,微伏"),
        apple("Частота,512.5 Гц", "Единица,мкВ").replace("Watch6,1", ""),
    ],
    ids=range(5),
)
def test_apple_watch_in_any_language(file, text):
    result = read(file, text)
    assert result.source.chosen == "channel 0 (Lead I), 512.5 Hz, µV"
    assert result.values == pytest.approx((COUNTS + 0.125) / 1000)


def test_apple_watch_never_quotes_its_header(file):
    for text in apple() * 2, apple()[:130], apple(rate="Rate,"):
        with pytest.raises(InputError) as refusal:
            read(file, text)
        assert not any(word in str(refusal.value).lower() for word in ("jane", "1 jan"))
    assert len(read(file, rate_hz=512).values) == 1000


@pytest.mark.parametrize("make", [firstbeat, vns])
def test_raw_intervals_unless_the_corrected_are_asked_for(file, make):
    result = read(file, make())
    assert result.time_s == pytest.approx(BEATS_S)
    assert result.markers == [(2.632, "Stehen")] * (make is vns)
    assert read(file, channel="corrected").time_s == pytest.approx(BEATS_S + np.arange(13) / 1000)


@pytest.mark.parametrize("more", ["danach Schwindel", "5 min\n\n72\nja", "Puls\t2.5"])
def test_a_note_of_several_lines_in_vns_analyse_is_one_marker(file, more):
    result = read(file, vns().replace("Stehen\n", f"Stehen\n{more}\n"))
    assert result.time_s == pytest.approx(BEATS_S)
    assert (result.markers, result.notices) == ([(2.632, " ".join(["Stehen", *more.split()]))], "")


def test_text_that_ends_the_intervals_of_vns_analyse_is_told(file):
    result = read(file, vns().replace("0.789", "Pause\n0.789"))
    assert result.time_s == pytest.approx(BEATS_S[:9])
    assert "text in line 15" in result.notices
    result = read(file, vns().replace("0.862\t\n", "0.862\tNotiz: Ende\nName\tJane Roe\n", 1))
    assert result.markers[-1] == (round(BEATS_S[-2], 3), "Ende")
    assert "Lines 19 to 19" in result.notices


@pytest.mark.parametrize("kind", ["ibis", "IBI"])
def test_logs_of_apps_that_derive_from_openhrv(file, kind):
    result = read(file, openhrv().replace("InterBeatInterval", kind))
    assert result.time_s == pytest.approx(BEATS_S)
    assert result.source.chosen.endswith(kind)


def test_exports_without_beats_are_refused_by_name(file):
    for text, name in (
        ("VECTORS\nCumulativeSecondVector;ArtifactCorrectedHRVector\n1;70\n2;71\n", "Firstbeat"),
        (vns().partition("RR-")[0], "VNS Analyse"),
        ('{"data": [{"acc": {"Timestamp": 1, "ArrayAcc": [{"x": 1}]}}]}', "neither ECG nor intervals"),
        (movesense()[:900], "cut short"),
        ("1700000000.000000, IBI\n", "the wristband trusted"),
    ):
        with pytest.raises(InputError, match=name):
            read(file, text)


@pytest.mark.parametrize("time_unit", ["s", "s/256"])
@pytest.mark.parametrize("name", ["RR_interval", "NN_interval"])
def test_hexoskin_counts_in_256ths_of_a_second(file, name, time_unit):
    lines = hexoskin(name, time_unit).splitlines(keepends=True)
    result = read(file, "".join(lines[:5] + lines[8:]))
    assert result.time_s - result.time_s[0] == pytest.approx(np.delete(BEATS_S, [5, 6]), abs=0.002)
    assert len(result.gaps) == 1


def test_physiozoos_channels_are_known_by_their_types(file):
    result = read(
        file, physiozoo(("electrography", "mV", "no", -MV), ("electrography", "microvolt", "yes", 1000 * MV))
    )
    assert (result.values, result.time_s[250]) == (pytest.approx(MV), 1)
    peaks = np.round(250 * BEATS_S)
    assert read(file, physiozoo(("peak", "index", "yes", peaks))).time_s == pytest.approx(peaks / 250)
    counted = physiozoo(("peak", "index", "yes", peaks[1:]), ("interval", "index", "yes", np.diff(peaks)))
    assert read(file, counted).time_s == pytest.approx(peaks / 250)
    rounded = physiozoo(
        ("time", "second", "yes", np.round(np.arange(1000) / 250, 2)), ("electrography", "mV", "yes", MV)
    )
    assert read(file, rounded).time_s == pytest.approx(np.arange(1000) / 250)
    early = "Mammal: human\nFs: 250\nIntegration: ECG\n\n" + "".join(f"{peak:.0f}\n" for peak in peaks)
    assert read(file, early).time_s == pytest.approx(peaks / 250)
    timed = physiozoo(("time", "second", "yes", BEATS_S[1:]), ("interval", "second", "yes", np.diff(BEATS_S)))
    assert read(file, timed).time_s == pytest.approx(BEATS_S)


@pytest.mark.parametrize(("kind", "unit"), [("beating rate", "bpm"), ("signal quality", "second")])
def test_physiozoos_other_channels_are_no_beats(file, kind, unit):
    with pytest.raises(InputError, match="PhysioZoo without"):
        read(file, physiozoo((kind, unit, "yes", 250 * np.diff(BEATS_S))))


def test_hexoskins_ecg_and_its_steps(file):
    rows = "".join(f"{437666457600 + n},{count}\n" for n, count in enumerate(COUNTS))
    result = read(file, "time [s/256],ECG_I [na](/api/datatype/4113/)\n" + rows)
    assert result.time_s == pytest.approx(np.arange(1000) / 256)
    with pytest.raises(InputError, match="Hexoskin's export of step"):
        read(file, hexoskin("step"))


@pytest.mark.parametrize("rate_hz", [128, 360, 1000])
def test_a_listing_of_wfdb_annotations(file, rate_hz):
    result = read(file, listing(rate_hz))
    assert result.time_s.tolist() == [round(rate_hz * time_s) / rate_hz for time_s in BEATS_S + 55]
    assert result.markers == [(60, "Stand up")]
    with pytest.raises(InputError, match="do not fit its sample numbers"):
        read(file, listing(rate_hz).replace("0:57.", "0:58."))


def test_movesense(file):
    result = read(file, movesense(lost=[50]) + " " * 200_000)
    assert result.values == pytest.approx(np.delete(COUNTS, range(500, 510)) * 0.00038147, rel=1e-5)
    assert result.source.chosen == "channel 0 (ECG), 250 Hz, mV"
    assert result.gaps == [pytest.approx((1.996, 2.04))]
    text = "\n".join(json.dumps({"Body": {"average": 70, "rrData": [rr]}}) for rr in RR)
    assert read(file, text).time_s == pytest.approx(BEATS_S)


@pytest.mark.parametrize("make", SAMPLES)
def test_other_encodings_and_line_ends_change_nothing(file, make):
    plain, text = read(file, make()), make().replace("\n", "\r\n") + "\r\n"
    for encoding in "utf-8-sig", "utf-16", "cp1252":
        assert read(file, text.encode(encoding)).time_s == pytest.approx(plain.time_s)


@pytest.mark.parametrize("make", SAMPLES)
def test_damage_gives_a_result_or_a_message(file, make):
    text, chance = make(), random.Random(1)
    for _ in range(60):
        at = chance.randrange(1, min(len(text), chance.choice([300, 10**6])))
        rest = chance.choice(["", "\n", "\t", ",", "-", "9e99", "x", '"']) + text[at + chance.randrange(9) :]
        try:
            read(file, text[:at] + rest * (chance.random() < 0.7))
        except InputError:
            continue


@pytest.mark.parametrize("make", SAMPLES[4:])
def test_what_is_read_whole_has_a_limit(file, make):
    with file.open("wb") as stream:
        stream.write(make().encode().ljust(5000, b"\n"))
        stream.truncate(51 * 10**6)
    with pytest.raises(InputError, match="limit for such a file is 50 MB"):
        read(file)


@pytest.mark.parametrize("kind", ["labchart", "biopac", "bids"])
def test_long_ecg_takes_no_more_memory(tmp_path, file, kind, monkeypatch):
    monkeypatch.setattr("ansmon.sources.signals.tracks.BLOCK", 7000)
    peaks = []
    for times in 150, 450:
        if kind == "bids":
            path, opener = (
                bids(tmp_path, times, Columns=["respiratory", "ecg"], ecg={"Units": "uV"}),
                open_bids,
            )
        else:
            lines = (labchart("") if kind == "labchart" else biopac("", counts=None)).splitlines(True)
            file.write_text("".join(lines[:7] + lines[7:] * times))
            path, opener = file, open_file
        tracemalloc.start()
        count = 0
        for event in opener(path, ReadOptions()).events():
            if len(values := getattr(event, "values", ())):
                assert np.allclose(values, MV[(count + np.arange(len(values))) % 1000])
                count += len(values)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert count == 1000 * times
    assert peaks[1] < peaks[0] + 10**6


def test_hrv_loggers_events_belong_to_its_intervals(tmp_path):
    for intervals, events in ("a_RR_1.csv", "a_Events_1.csv"), ("b_RRIntervals.csv", "b_Event.csv"):
        (tmp_path / events).touch()
        assert text_companions(tmp_path / intervals) == [tmp_path / events]
        assert text_companions(tmp_path / events) == []
