"""What is known of every monitor on a broker."""

import asyncio
import itertools
import threading
import time
from collections import Counter

import aiomqtt
import numpy as np

from ansmon.core.codes import Quality
from ansmon.core.events import Marker
from ansmon.live.mqtt import incoming
from ansmon.live.mqtt.address import ID, Broker
from ansmon.live.mqtt.connection import stay_connected
from ansmon.live.mqtt.incoming import MalformedError, Reading
from ansmon.live.status import NO_VALUES
from ansmon.live.trend import Trend
from ansmon.live.withholding import CAUTIONS
from ansmon_devices.tasks import race

MOST_BEDS = 500
STALE_AFTER_S = 4.0
TREND_S = 2 * 3600.0
QUEUE = 10_000
TOPICS = ("status", "state", "events")


class Bed:
    """The readings of one run at a time. Runs that use an id at once get a bed each: ID, ID (2), and so on."""

    def __init__(self, name: str, monitor_id: str) -> None:
        self.name, self.monitor_id = name, monitor_id
        self.former_run: str | None = None
        """The run that had the bed before, and is still in its trend."""
        self.trend = Trend(1.0, TREND_S)
        self.offline = False
        self.last: Reading | None = None
        self.heard = -float("inf")

    @property
    def reading(self) -> Reading | None:
        """None unless it is live."""
        return None if self.offline or time.monotonic() - self.heard > STALE_AFTER_S else self.last


class Ward:
    """Written on its own thread and read by the window. Its times are this computer's, never a message's."""

    def __init__(self, broker: Broker) -> None:
        self.broker = broker
        self.beds: dict[str, Bed] = {}
        """Replaced, never changed."""
        self.problem: str | None = "Connecting."
        self.rejected = self.missed = 0
        self.time_s = 0
        self.unix_offset_s = time.time()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._main, name="ansmon-ward", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join(2)

    def shared_ids(self) -> list[str]:
        """Those under which several monitors are live."""
        live = Counter(bed.monitor_id for bed in self.beds.values() if bed.reading)
        return sorted(monitor_id for monitor_id, count in live.items() if count > 1)

    def take(self, topic: str, payload: object, retained: bool) -> None:
        try:
            self._take(topic.split("/"), payload, retained)
        except MalformedError:
            self.rejected += 1

    def _take(self, levels: list[str], payload: object, retained: bool) -> None:
        if len(levels) != 3 or not ID.fullmatch(monitor_id := levels[1]):
            raise MalformedError
        if levels[2] == "status" and payload == b"":  # the retained status was cleared
            self.beds = {name: bed for name, bed in self.beds.items() if bed.monitor_id != monitor_id}
            return
        # A retained reading may be of any age.
        if (body := incoming.parse(payload)) is None or (retained and levels[2] != "status"):
            raise MalformedError
        run = incoming.text(body, "run", "")
        beds = [bed for bed in self.beds.values() if bed.monitor_id == monitor_id]
        bed = next((bed for bed in beds if not bed.last or bed.last.run == run), None)
        if levels[2] != "state" and not run and len(beds) == 1:
            bed = beds[0]
        if levels[2] == "status":
            if (state := incoming.typed(body, "state", str)) not in ("online", "offline"):
                raise MalformedError
            if bed or not beds:  # the status of another run says nothing of those that are shown
                (bed or self._add_bed(monitor_id)).offline = state == "offline"
        elif levels[2] == "state":
            reading = incoming.read_state(body)
            bed = bed or self._bed_for_new_run(monitor_id, run, beds)
            if bed.last and bed.last.run == reading.run:
                self.missed += max(0, reading.seq - bed.last.seq - 1)
            bed.last, bed.heard, bed.offline = reading, time.monotonic(), False
        elif body.get("kind") == "marker":
            words, unix_s = incoming.text(body, "text"), body.get("unix_s")
            # One that waited out an outage cannot be placed, as the two clocks may differ.
            if bed and isinstance(unix_s, float) and time.time() - unix_s < 60:
                bed.trend.mark(Marker(self.time_s, words))

    def _bed_for_new_run(self, monitor_id: str, run: str, beds: list[Bed]) -> Bed:
        """A monitor that starts again gets its bed back. No run gets a bed that is live."""
        for bed in beds:
            if bed.former_run == run:  # it had only been away, so that trend is of two people
                fresh = Bed(bed.name, monitor_id)
                fresh.last, fresh.heard, fresh.offline = bed.last, bed.heard, bed.offline
                self.beds = self.beds | {bed.name: fresh}
                return self._add_bed(monitor_id)
        for bed in beds:
            if bed.last and not bed.reading:
                bed.former_run = bed.last.run
                bed.trend.mark(Marker(self.time_s, "New run"))
                return bed
        return self._add_bed(monitor_id)

    def _add_bed(self, monitor_id: str) -> Bed:
        beds = dict(self.beds)
        if len(beds) >= MOST_BEDS:  # room is made only at the cost of a bed that shows nothing
            if (idle := next((bed for bed in beds.values() if not bed.reading), None)) is None:
                raise MalformedError
            del beds[idle.name]
        names = (f"{monitor_id} ({number})" if number > 1 else monitor_id for number in itertools.count(1))
        name = next(name for name in names if name not in beds)
        self.beds = beds | {name: Bed(name, monitor_id)}
        return self.beds[name]

    def sample(self) -> None:
        """Add a second to every trend."""
        self.time_s += 1
        self.unix_offset_s = time.time() - self.time_s
        for bed in self.beds.values():
            reading = bed.reading
            quality = Quality[reading.quality.upper()] if reading else Quality.NO_SIGNAL
            caution = CAUTIONS.index(reading.caution if reading else "")
            row = [self.time_s, quality, caution, *(reading.values if reading else NO_VALUES).values()]
            bed.trend.frames.add(np.array(row)[:, None])

    def _main(self) -> None:
        def failed(why: str) -> None:
            self.problem = f"{why} Trying again."

        async def run() -> None:
            options = {"max_queued_incoming_messages": QUEUE}
            await race(
                self._keep_time(),
                stay_connected(self.broker, self._listen, failed, asyncio.Event(), **options),
            )

        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            runner.run(run())

    async def _keep_time(self) -> None:
        started = time.monotonic()
        while not self._stopping.is_set():
            await asyncio.sleep(0.1)
            while self.time_s < time.monotonic() - started - 1:
                self.sample()

    async def _listen(self, client: aiomqtt.Client) -> None:
        await client.subscribe([(f"ansmon/+/{topic}", 1) for topic in TOPICS])
        self.problem = None
        async for message in client.messages:
            self.take(message.topic.value, message.payload, message.retain)
