"""Days of signal, sped up, through the H10 decoder, the engine, the recording and a real Mosquitto.

    python -m benchmarks.soak [DAYS]

Seeded faults: lost packets, lost links with and without a reset of the strap's clock, noise, lead-off, restarts of
the broker, a subscriber that stops reading for a while, and a terminal view that is never read. It exits with 1 unless
memory is flat, the grid is unbroken, every frame is accounted for and no estimator diverges. Linux only.
"""

import asyncio
import multiprocessing
import os
import random
import re
import signal
import sqlite3
import sys
import tempfile
import time
from collections import Counter
from contextlib import closing
from pathlib import Path

import numpy as np
import paho.mqtt.client as paho
from scipy.signal import resample_poly

from ansmon import Output, Settings
from ansmon.cli.terminal import TerminalView
from ansmon.core.events import Contact, Link
from ansmon.live.history import History
from ansmon.live.monitor import Consumer, Monitor
from ansmon.live.mqtt.options import Publishing
from ansmon.live.mqtt.publisher import Publisher
from ansmon.live.recorder import Recorder
from ansmon.output import every, quality_codes
from ansmon_devices.feed import Feed
from ansmon_devices.protocols import polar
from tests.rigs import wire
from tests.rigs.broker import Mosquitto
from tests.rigs.signals import simulated_ecg

RATE_HZ = 130.27
SAMPLES = 8 * 73
"""Eight times an H10's own packet, so that a week takes minutes and not an hour."""
FRAME_S = SAMPLES / RATE_HZ
DAY_S = 86_400
FAULTS_A_DAY = {"packet": 60, "link": 12, "reset": 3, "noise": 30, "lead off": 4, "broker": 1, "stall": 1}
FIELDS = ("sai", "pai", "sai_kalman", "pai_kalman", "csi", "cpi")


class Strap:
    """Sends eight minutes of simulated tilt again and again, as fast as the consumers take it."""

    name, simulated = "soak", True

    def __init__(self, days, broker, subscriber):
        self._count, self._broker, self._subscriber = round(days * DAY_S / FRAME_S), broker, subscriber
        ecg = resample_poly(simulated_ecg(480, "tilt"), 13027, 25000)
        noise = ecg + np.random.default_rng(1).normal(0, 0.7, len(ecg))
        self._clean, self._noisy = (
            [frame[10:] for frame in wire.h10_frames(x, RATE_HZ, SAMPLES)] for x in (ecg, noise)
        )
        self.faults, self.samples, self.consumers = Counter(), 0, []

    async def run(self, emit):
        feed, dice, protocol = Feed(emit), random.Random(1), polar.Polar()
        odds = np.cumsum(list(FAULTS_A_DAY.values())) * FRAME_S / DAY_S
        zero_ns, fault, until = wire.H10_EPOCH_NS, None, 0
        for number in range(self._count):
            now = number * FRAME_S
            if fault and number >= until:
                zero_ns = wire.H10_EPOCH_NS - round(now * 1e9) if fault == "reset" else zero_ns
                fault = await self._switch(fault, False, feed, now)
            elif not fault and number < self._count - 200 and (roll := dice.random()) < odds[-1]:
                fault = await self._switch(list(FAULTS_A_DAY)[odds.searchsorted(roll)], True, feed, now)
                until = number + (1 if fault == "packet" else dice.randint(3, 75))
            if fault in ("link", "reset"):
                feed.timeline.tick(now)
            elif fault != "packet":
                samples = (self._noisy if fault == "noise" else self._clean)[number % len(self._clean)]
                frame = b"\0" + (zero_ns + round(now * 1e9)).to_bytes(8, "little") + b"\0" + samples
                feed.push(protocol.receive(polar.DATA, frame), now + dice.uniform(0, 0.1))
                self.samples += SAMPLES
            if number % 4 == 0:
                await asyncio.sleep(0)
                for consumer in self.consumers:
                    await consumer.catch_up()
        self.true_end_s = (self._count * SAMPLES - 1) / RATE_HZ

    async def _switch(self, fault, on, feed, now):
        self.faults[fault] += on
        if fault in ("link", "reset"):
            feed.interrupt("link lost")
            feed.emit(Link("lost" if on else "connected", ""))
        elif fault == "lead off":
            feed.push([Contact(not on)], now)
        elif fault == "broker":
            await asyncio.to_thread(self._broker.stop if on else self._broker.start)
            while (
                not on and self.monitor.status.broker != "connected"
            ):  # at this speed, a pause would be hours
                await asyncio.sleep(0.05)
        elif fault == "stall":
            os.kill(self._subscriber.pid, signal.SIGSTOP if on else signal.SIGCONT)
        return fault if on else None


class Audit(Consumer):
    def __init__(self):
        self.frames, self.off_grid, self.good, self.not_finite = 0, 0, 0, 0
        self._today, self._started, self.days = [], time.monotonic(), []

    def take(self, item):
        if not (isinstance(item, Output) and (frames := item.frames)):
            return
        self.off_grid += frames["time_s"][0] != self.frames / 200
        self.frames += len(frames)
        good = quality_codes(frames) == 0
        self.good += int(good.sum())
        self.not_finite += int(
            (good & ~np.isfinite(frames["sai"] + frames["pai_kalman"] + frames["lf_ms2"])).sum()
        )
        if (self.frames - len(frames)) // 2000 != self.frames // 2000:
            self._today += zip(*(every(frames, 2000)[field] for field in FIELDS), strict=True)
        if self.frames >= (len(self.days) + 1) * DAY_S * 200:
            self.close_day()

    def close_day(self):
        memory_mb = int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6
        medians = np.nanmedian(self._today, axis=0)
        self.days.append((memory_mb, medians))
        shown = "  ".join(f"{field} {value:.2f}" for field, value in zip(FIELDS, medians, strict=True))
        print(
            f"day {len(self.days)}  {time.monotonic() - self._started:5.0f} s  {memory_mb:.0f} MB  {shown}",
            flush=True,
        )
        self._today = []


def subscribe(port, ready, received):
    """Counts the frames that arrive in unbroken order, through a persistent session."""
    head, expected = re.compile(rb'"seq":(\d+),"time_s":([\d.]+)'), 0

    def on_message(_client, _data, message):
        nonlocal expected
        seq, time_s = head.search(message.payload).groups()
        if int(seq) == expected and round(float(time_s) * 200) == received.value:
            expected += 1
            received.value += message.payload.count(b",", message.payload.rindex(b'"caution"')) + 1

    client = paho.Client(paho.CallbackAPIVersion.VERSION2, "soak", clean_session=False)
    client.on_connect = lambda *_: client.subscribe("ansmon/+/indices", qos=1)
    client.on_subscribe, client.on_message = lambda *_: ready.set(), on_message
    client.connect("127.0.0.1", port)
    client.loop_forever()


def main(days, folder):
    with Mosquitto(folder) as broker:
        ready, received = multiprocessing.Event(), multiprocessing.Value("q", lock=False)
        subscriber = multiprocessing.Process(
            target=subscribe, args=(broker.port, ready, received), daemon=True
        )
        subscriber.start()
        ready.wait()
        strap, audit, file = Strap(days, broker, subscriber), Audit(), folder / "soak.ansmon"
        strap.consumers = [Publisher(Publishing(broker.url)), Recorder(file)]
        monitor = strap.monitor = Monitor(
            strap, Settings(), [audit, History(), TerminalView(), *strap.consumers]
        )
        monitor.start()
        monitor.wait()
        if len(audit.days) < days:
            audit.close_day()
        before = None
        while before != received.value:
            before = received.value
            time.sleep(2)
    with closing(sqlite3.connect(file)) as database:
        (recorded,) = database.execute(
            "SELECT sum(length(data)) / 4 FROM events WHERE kind = 'ecg'"
        ).fetchone()

    drift_s = (audit.frames - 1) / 200 - strap.true_end_s
    memory_mb, medians = (np.array(column) for column in zip(*audit.days, strict=True))
    full = memory_mb[min(2, len(memory_mb) - 1) :]  # the window's history takes over two days to fill
    print(f"faults: {dict(strap.faults)}")
    print(f"{audit.good / audit.frames:.1%} of frames good; {file.stat().st_size / 1e6:.0f} MB recorded")
    checks = {
        f"no error ({monitor.status.error})": monitor.status.error is None,
        f"memory is flat ({np.ptp(full):.0f} MB of change once full)": np.ptp(full) < 20,
        f"the grid is unbroken ({audit.off_grid} breaks)": not audit.off_grid,
        # Only the host's clock, with its 0.1 s of jitter here, can measure a gap across a reset.
        f"signal time keeps to the strap's ({drift_s:+.3f} s)": abs(drift_s)
        < 0.01 + 0.1 * strap.faults["reset"] ** 0.5,
        f"every frame arrived ({received.value} of {audit.frames})": received.value == audit.frames,
        f"every sample is recorded ({recorded} of {strap.samples})": recorded == strap.samples,
        f"good frames are finite ({audit.not_finite} are not)": not audit.not_finite,
        f"daily medians stay put (within {np.ptp(medians, axis=0).max():.2f})": np.ptp(medians, axis=0).max()
        < 1,
    }
    for text, passed in checks.items():
        print("ok    " if passed else "FAILED", text)
    return int(not all(checks.values()))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(float(sys.argv[1]) if sys.argv[1:] else 7, Path(scratch)))
