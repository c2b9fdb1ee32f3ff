"""What `benchmarks.fuzz` feeds, the seeds of each, and what must hold of the results.

Files are written to the working directory. Nothing is connected to, and the engine is never run.
"""

import gzip
import json
import math
import sqlite3
import struct
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from ansmon.analysis.cohort_table import COHORT, CohortTable
from ansmon.battery import protocols as battery
from ansmon.battery.templates import load_templates
from ansmon.core.events import Anchor, Baseline, Ecg, Gap, Marker, Notice, Signal
from ansmon.core.folders import preferences_file
from ansmon.core.limits import LONGEST_INPUT_S
from ansmon.core.measures import LIVE
from ansmon.edits import format as edits
from ansmon.errors import InputError
from ansmon.live.lsl import inlet
from ansmon.live.lsl.intervals import StampedIntervals
from ansmon.live.lsl.stamps import StampTimer
from ansmon.live.mqtt.address import Access, Broker, parse_broker
from ansmon.live.mqtt.messages import SCHEMA
from ansmon.live.mqtt.ward import TOPICS, Ward
from ansmon.recording.checks import Order
from ansmon.recording.format import from_row, to_row
from ansmon.recording.labels import label_file, read_labelling
from ansmon.sources.events_file import read_events
from ansmon.sources.files import open_file
from ansmon.sources.options import ReadOptions
from ansmon.studies.batch import already_done
from ansmon.studies.calibration.weights_file import read_weights
from ansmon.studies.comparison.cohort import read_cohort
from ansmon.ui.preferences import Preferences
from ansmon.writers.edf import export_edf
from ansmon_devices import ble_strap, serial_board  # noqa: F401 (so that they are instrumented)
from ansmon_devices.errors import DeviceError
from ansmon_devices.feed import Feed
from ansmon_devices.protocols import bitalino, heart_rate, movesense, olimex, polar, text_lines
from ansmon_devices.protocols.base import BleProtocol, Write
from ansmon_devices.sources import open_device
from ansmon_devices.timeline import Timeline
from tests.rigs import wire
from tests.sources import binary_samples, samples
from tests.sources import text_samples as texts

REFUSALS = (InputError, DeviceError)
ROOT = Path(__file__).resolve().parents[1]
NEXT = b"\n@@\n"
"""Parts one input into several files, rows or messages."""
STEP = struct.Struct("BBB")
"""Before each packet: its length, the hundredths of a second since the last, and what else happens."""
TO_CONTROL, LINK_LOST, LONG_WAIT = 1, 2, 3
ECG = samples.COUNTS / 1000


@dataclass(frozen=True)
class Target:
    run: Callable[[bytes], object]
    seeds: Callable[[], list[bytes]]


def check_events(events):
    """What the engine's pipeline needs of its input. A recording of it must not pass for damaged either."""
    order = Order()
    first_s, data_s, now_s = None, -math.inf, -math.inf
    for event in events:
        if not isinstance(event, Notice):
            order.check(from_row(*to_row(event)))
        if isinstance(event, Marker | Baseline | Anchor):
            assert math.isfinite(event.time_s)
        if isinstance(event, Marker):
            event.text.encode()
        if isinstance(event, Ecg):
            assert 90 <= event.rate_hz <= 2200
            assert len(event.values)
        if not isinstance(event, Signal):
            continue
        assert now_s - 5e-6 <= event.start_s <= event.end_s
        first_s, now_s = event.start_s if first_s is None else first_s, event.end_s
        assert now_s - first_s <= 1.01 * LONGEST_INPUT_S
        if not isinstance(event, Gap):
            assert (np.diff(event.time_s, prepend=data_s) > 2e-5).all()
            data_s = now_s


def receive(new_protocol, data):
    protocol, events, now, at = new_protocol(), [], 1000.0, 0
    feed = Feed(events.append, getattr(protocol, "rate_hz", None))
    with suppress(DeviceError):
        while at + STEP.size <= len(data):
            size, wait, action = STEP.unpack_from(data, at)
            packet = data[at + STEP.size : (at := at + STEP.size + size)]
            now += wait * (1 if action == LONG_WAIT else 0.01)
            if action == LINK_LOST:
                feed.interrupt("link lost")
                protocol = new_protocol()
            feed.timeline.tick(now)
            if isinstance(protocol, BleProtocol):
                packets = protocol.receive(protocol.notifying[0 if action == TO_CONTROL else -1], packet)
            else:
                packets = protocol.receive(packet)
            feed.push([one for one in packets if not isinstance(one, Write)], now)
    check_events(events)


def device(new_protocol, packets, wait):
    steps = [STEP.pack(len(packet), wait, 0) + packet for packet in packets]
    lost = STEP.pack(0, 200, LINK_LOST)
    seeds = [b"".join(steps), b"".join([*steps[:-4], lost, *steps[-2:]])]
    return Target(partial(receive, new_protocol), lambda: seeds)


def board(new_protocol, frame, reads, wait):
    """Ten samples a read."""
    packets = [b"".join(frame(10 * read + n, 500 + n) for n in range(10)) for read in range(reads)]
    return device(new_protocol, packets, wait)


def read(path):
    source = open_file(path, ReadOptions())
    assert source.length_s is None or math.isfinite(source.length_s)
    assert source.duration_s is None or 0 < source.duration_s < math.inf
    assert isinstance(source.simulated, bool)
    check_events(source.events())
    for channel in source.channels:
        time_s, values = channel.read(0, 30)
        assert len(time_s) == len(values)


def saved(data, name="input"):
    (path := Path(name)).write_bytes(data)
    return path


def file(*builders, reader=read):
    def seeds():
        made = [one() if callable(one) else one for one in builders]
        return [one.encode() if isinstance(one, str) else one for one in made]

    return Target(lambda data: reader(saved(data)), seeds)


def first_lines(make):
    return make()[:3000].rpartition("\n")[0]


def exported():
    """As `ansmon export` writes ECG, and beats."""
    rows = "".join(f"{n / 250 + (n > 250):.3f},{value}\n" for n, value in enumerate(ECG[:500]))
    for name, content in ("ecg", f"time_s,ecg_mv\n{rows}"), ("beats", "rr_ms\n" + "800\n810\n0\n790\n" * 4):
        (path := Path(f"{name}.edf")).unlink(missing_ok=True)
        export_edf(open_file(saved(content.encode()), ReadOptions()), path)
        yield path.read_bytes()


def read_bids(data):
    endings = "physio.json", "events.tsv", "events.json", "physio.tsv"
    for ending, part in zip(endings, [*data.split(NEXT, 3), b"", b"", b""], strict=False):
        saved(part, f"sub-01_{ending}")
    read(Path("sub-01_physio.tsv"))


def bids_seeds():
    sidecar = {"SamplingFrequency": 250, "StartTime": -1, "Columns": ["time", "ECG"], "ECG": {"Units": "mV"}}
    events = "onset\tduration\ttrial_type\n0.1\t1\ttilt\n0.2\tn/a\tn/a\n"
    rows = "".join(f"{n / 250 - 1:.3f}\t{value}\n" for n, value in enumerate(ECG[:100]))
    return [NEXT.join(part.encode() for part in (json.dumps(sidecar), events, "{}", rows))]


def read_label(data):
    label_file(Path("a.ansmon")).parent.mkdir(exist_ok=True)
    label_file(Path("a.ansmon")).write_bytes(data)
    read_labelling(Path("a.ansmon"))


def read_results(data):
    """A folder of results and its table, as a cohort that resumes finds them."""
    Path("out/a").mkdir(parents=True, exist_ok=True)
    for name, part in zip(("a/summary.json", "cohort.csv"), [*data.split(NEXT, 1), b""], strict=False):
        saved(part, f"out/{name}")
    already_done(Path("out/cohort.csv"), Path("out/a"), COHORT.results, "")
    CohortTable(Path("out"), COHORT).write()
    for aside in Path("out").glob("cohort.earlier-*"):
        aside.unlink()
    read_cohort([Path("out/cohort.csv")])


def results_seeds():
    stored = json.loads((ROOT / "tests/release/samples/summary_1.json").read_text()) | {"hours": []}
    return [json.dumps(stored).encode() + NEXT + b"file,group,segment,results,error\nb.edf,b,,,failed\n"]


def take_stamps(of_ecg, data):
    """Each pair of numbers is the step of an LSL stream's stamps, and a value: an interval, or that of 50 samples."""
    events, now = [], 1000.0
    timeline = Timeline(events.append)
    timer = StampTimer(timeline, 100, True) if of_ecg else StampedIntervals(timeline, None)
    ages_s, stamp_s = np.arange(50)[::-1] / 100 if of_ecg else np.zeros(1), 5.0
    for step_s, value in struct.iter_unpack("ff", data[: min(len(data) // 8, 200) * 8]):
        stamp_s, now = stamp_s + step_s, now + 0.5
        timer.push(np.full(len(ages_s), value if abs(value) < 1e30 else np.nan), stamp_s - ages_s, now)
    check_events(events)


def read_brainvision(data):
    saved(samples.COUNTS.tobytes() * 2, "a.eeg")
    for suffix, part in zip(("vhdr", "vmrk"), [*data.split(NEXT, 1), b""], strict=False):
        saved(part, f"a.{suffix}")
    read(Path("a.vhdr"))


def brainvision_seeds():
    header = binary_samples.brainvision(Path())
    return [header.read_bytes() + NEXT + header.with_suffix(".vmrk").read_bytes()]


def read_wfdb(opened, data):
    for suffix, part in zip(("hea", "dat", "atr"), [*data.split(NEXT, 2), b"", b""], strict=False):
        saved(part, f"a.{suffix}")
    read(Path(opened))


def wfdb_seeds():
    header = "a 2 250 200\na.dat {0} 100(3)/mV 12 0 0 0 0 II\na.dat {0} 10/mmHg 12 0 0 0 0 ABP\n"
    beat, note, skip = struct.pack("<H", 1 << 10 | 200), b"\x04\xfcTilt", b"\0\xec\0\0\xe8\x03"
    notes = beat * 12 + struct.pack("<H", 22 << 10 | 5) + note + skip + beat * 3 + b"\0\0"
    parts = samples.COUNTS[:800].tobytes(), notes
    return [NEXT.join([header.format(fmt).encode(), *parts]) for fmt in (16, 24, 80, 212)]


def recording():
    database = sqlite3.connect(":memory:")
    database.execute("PRAGMA page_size = 512")
    database.executescript((ROOT / "tests/recording/format_1.sql").read_text())
    return closing(database)


def recording_bytes():
    with recording() as database:
        return database.serialize()


def recording_rows():
    with recording() as database:
        rows = database.execute(
            "SELECT key, value, NULL FROM meta UNION ALL SELECT kind, fields, data FROM events"
        )
        return [NEXT.join(f"{kind}|{text}|".encode() + (blob or b"") for kind, text, blob in rows)]


def read_rows(data):
    """A sound database with edited rows, which damage to its bytes seldom gives."""
    with recording() as database:
        database.execute("DELETE FROM events")
        for row in data.split(NEXT):
            kind, text, blob = [*row.split(b"|", 2), b"", b""][:3]
            kind, text = kind.decode("latin-1"), text.decode("latin-1")
            if not database.execute("UPDATE meta SET value = ? WHERE key = ?", (text, kind)).rowcount:
                database.execute("INSERT INTO events VALUES (NULL, ?, ?, ?)", (kind, text, blob or None))
        database.commit()
        read(saved(database.serialize()))


def read_tables(path):
    """As a cohort's table, and as the extra columns of a sound one."""
    read_cohort([path])
    read_cohort([saved(b"file,pai\na/1.edf,1\nb/2.edf,2\n", "sound")], path)


def read_window(data):
    preferences_file().parent.mkdir(exist_ok=True)
    preferences_file().write_bytes(data)
    try:
        Preferences.load().save()
    except InputError as error:
        raise AssertionError("the window must open whatever this file holds") from error


def take_messages(data):
    ward = Ward(Broker("localhost", 1883))  # never started
    for message in data.split(NEXT):
        topic, _, payload = message.partition(b" ")
        ward.take(topic.decode(errors="replace").removeprefix("!"), payload, topic.startswith(b"!"))
        ward.sample()


def messages():
    state = {"run": "a", "seq": 1, "quality": "good", "alerts": [{"technical": True, "text": "Lead off"}]}
    bodies = (
        {"state": "online"},
        state | dict.fromkeys(LIVE, 1.5) | {"caution": "settling"},
        {"kind": "marker", "text": "Up", "unix_s": 4e9},
    )
    sent = [
        f"ansmon/bed/{topic} {json.dumps({'schema': SCHEMA, **body})}".encode()
        for topic, body in zip(TOPICS, bodies, strict=True)
    ]
    return [NEXT.join([b"!" + sent[0], *sent[1:], sent[1], b"ansmon/bed/status "])]


def text(parse, *seeds):
    """Decoded as a command line is."""
    return Target(
        lambda data: parse(data.decode(errors="surrogateescape")), lambda: [s.encode() for s in seeds]
    )


TEMPLATE = {"test": "stand", "phase": "stand", "signal": "hr", "count": 3, "credit": "", "swing_bpm": 9.5}
TEMPLATE |= {"start_s": -1.0, "step_s": 0.5, "change": [0, 0.1, 0.3]}
WINDOW = {
    "format": 1,
    "broker": "embedded",
    "span_s": 300.0,
    "width": 900,
    "limits": {"low_bpm": 40, "pause_s": 3},
}


def read_edits(path):
    stored = edits.decode(edits.read(path), path)
    assert edits.decode(edits.encode(stored), path) == stored


TARGETS = {
    "polar": device(polar.Polar, wire.h10_frames(ECG[:130], 130, 13), 10),
    "movesense": device(movesense.Movesense, wire.movesense_packets(ECG[:160]), 8),
    "heart-rate": device(heart_rate.HeartRate, wire.heart_rate_packets(np.arange(20) * 0.8), 100),
    "text-lines": board(text_lines.TextLines, wire.text_frame, 45, 10),
    "olimex": board(partial(olimex.Olimex, None, 250), wire.olimex_frame, 8, 4),
    "bitalino": board(bitalino.Bitalino, wire.bitalino_frame, 10, 1),
    "edf": file(samples.broken_edf),
    "ishne": file(samples.ishne),
    "labchart": file(
        samples.labchart,
        *(partial(samples.labchart, **how) for how in ({"format": "4"}, {"do_compression": True})),
    ),
    "fit": file(lambda: samples.fit([(second, [490, 510]) for second in range(8)])),
    "wfdb": Target(partial(read_wfdb, "a.hea"), wfdb_seeds),
    "annotations": Target(partial(read_wfdb, "a.atr"), wfdb_seeds),
    "text-ecg": file(
        samples.opensignals,
        "time_s,ecg_mv,abp (mmHg)\n" + "".join(f"{n / 250:.3f},0.{n},90\n" for n in range(30)),
        "time;ECG [uV]\n" + "".join(f"2020-01-01T10:00:00,{4 * n:03};{n},5\n" for n in range(30)),
    ),
    "text-beats": file(
        "800\n810\n" * 9,
        "[Params]\nInterval=238\n[HRData]\n" + "800\n810\n" * 9,
        "time;rr\n" + "".join(f"10:00:{n:02},5;{990 + n}\n" for n in range(20)),
        "beat_s\n" + "".join(f"{0.8 * n:.1f}\n" for n in range(20)),
    ),
    "labchart-text": file(partial(first_lines, texts.labchart)),
    "biopac-text": file(partial(first_lines, partial(texts.biopac, counts=None))),
    "apple": file(partial(first_lines, texts.apple)),
    "apps": file(texts.openhrv, texts.polar_flow, texts.empatica, texts.vns, texts.hexoskin, texts.listing),
    "physiozoo": file(partial(first_lines, texts.physiozoo)),
    "kubios": file(texts.kubios, partial(texts.kubios, (10, 100))),
    "firstbeat": file(texts.firstbeat, "[HEADER]\nSTARTTIME=05.03.2024\n[CUSTOM1]\n" + "800\n810\n" * 9),
    "movesense-json": file(partial(texts.movesense, range(20, 95)), '{"rrData": [800, 810, 790, 805]}'),
    "bids": Target(read_bids, bids_seeds),
    "exported": Target(lambda data: read(saved(data)), lambda: list(exported())),
    "workbook": file(binary_samples.xlsx([["rr_ms"], *([rr] for rr in texts.RR)])),
    "acq": file(binary_samples.acq, partial(binary_samples.acq, compressed=True)),
    "brainvision": Target(read_brainvision, brainvision_seeds),
    "xdf": file(lambda: binary_samples.xdf(("ECG", 250, "ECG", "mV", np.arange(200) / 250, ECG[:200]))),
    "arrays": file(
        lambda: binary_samples.npy(binary_samples.RR_MS), lambda: binary_samples.mat(rr=binary_samples.RR_MS)
    ),
    "wav": file(binary_samples.wav),
    "capture": file((ROOT / "tests/devices/capture_format_1.jsonl").read_bytes),
    "gzip": file(gzip.compress(b"rr_ms\n" + b"800\n810\n" * 20)),
    "recording": file(recording_bytes),
    "rows": Target(read_rows, recording_rows),
    "events": file(
        "test,start_s,end_s,upright_s,file\nstand,10,70.5,12,a.edf\n",
        'name;start (min);end\n"deep breathing";1,5;0:03:00\n',
        reader=lambda path: read_events(path).for_file(Path("a.edf")),
    ),
    "cohort": file(
        "file,group,sai,age (years)\na/1.edf,a,31.5,40\nb/2.edf,b,,51\n",
        reader=read_tables,
    ),
    "weights": file((ROOT / "tests/studies/weights_format_1.json").read_bytes, reader=read_weights),
    "edits": file((ROOT / "tests/edits/edits_format_1.json").read_bytes, reader=read_edits),
    "templates": file(json.dumps({"format": 1, "templates": [TEMPLATE]}), reader=load_templates),
    "protocols": file(
        'format = 1\n[grip]\ntitle = "Grip"\ninstructions = "Sit"\naliases = ["hand"]\nphases = [\n'
        '{name = "rest", seconds = 60, say = "Rest"},\n'
        '{name = "grip", seconds = 30.0, say = "Grip", main = true, least_s = 5, sympathetic = ["hr:H"]}]\n',
        reader=lambda path: battery.find(battery.load_protocols(path), "hand"),
    ),
    "label": Target(read_label, lambda: [b'{"format": 1, "label": "P01", "note": ""}']),
    "results": Target(read_results, results_seeds),
    "lsl-ecg": Target(partial(take_stamps, True), lambda: [struct.pack("ff", 0.5, 0.1) * 30]),
    "lsl-intervals": Target(partial(take_stamps, False), lambda: [struct.pack("ff", 0.8, 800) * 30]),
    "lsl-source": text(partial(inlet.parse, more=["channel"]), "EEG%201?id=a&host=b&channel=2"),
    "window": Target(read_window, lambda: [json.dumps(WINDOW).encode()]),
    "source": text(
        open_device,
        "ble:Polar H10?ecg=no&pair=yes",
        "serial:COM3?protocol=bitalino&rate=100&channel=2&baud=9600",
    ),
    "broker": text(
        lambda url: parse_broker(url, Access()).warning, "mqtt://me@localhost:1883", "mqtt://[::1]/"
    ),
    "mqtt": Target(take_messages, messages),
}
