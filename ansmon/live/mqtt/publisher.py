"""Publishes a run, whatever the broker does."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager

import aiomqtt

from ansmon.core.events import Notice
from ansmon.errors import InputError
from ansmon.live.monitor import Consumer, Item, Monitor
from ansmon.live.mqtt import embedded
from ansmon.live.mqtt.address import EMBEDDED, Broker, check_id, parse_broker
from ansmon.live.mqtt.connection import stay_connected
from ansmon.live.mqtt.home_assistant import discovery
from ansmon.live.mqtt.incoming import parse
from ansmon.live.mqtt.messages import Messages
from ansmon.live.mqtt.options import Publishing
from ansmon.live.mqtt.outbox import BATCH, Outbox
from ansmon_devices.tasks import race, running

FLUSH_S = 3.0
"""At the end, give up when the broker has taken nothing for this long."""
PATIENCE_S = 2.0
"""A replay at full speed waits no longer than this for a broker that takes nothing."""
UNHEARD_STATES = 10


class Publisher(Consumer):
    def __init__(self, options: Publishing) -> None:
        if options.url == EMBEDDED and not embedded.is_installed():
            raise InputError("The embedded broker is not installed. Install ansmon with its extra 'broker'.")
        self._options = options
        self._broker = None if options.url == EMBEDDED else parse_broker(options.url, options.access)
        self._prefix = f"ansmon/{check_id(options.monitor_id)}/"
        self._outbox = Outbox()
        self._closing, self._hurry = asyncio.Event(), asyncio.Event()
        self._said: set[str] = set()
        self._announced = 0  # of the dropped messages
        self._unheard = 0  # states that the broker has not passed back
        self._passed_back = asyncio.Event()

    @asynccontextmanager
    async def attached(self, monitor: Monitor) -> AsyncIterator[None]:
        self._monitor = monitor
        self._messages = Messages(monitor, self._options.ecg)
        async with AsyncExitStack() as stack:
            broker = self._broker or await stack.enter_async_context(embedded.embedded_broker())
            monitor.update(broker="connecting")
            self._introduce(broker)
            will = aiomqtt.Will(f"{self._prefix}status", self._messages.status("offline"), 1, retain=True)
            options = {
                "identifier": f"ansmon-{self._messages.run}",
                "will": will,
                "max_queued_incoming_messages": 100,
            }
            async with running(
                stay_connected(broker, self._serve, self._failed, self._hurry, **options)
            ) as tasks:
                try:
                    yield
                finally:
                    await self._flush(tasks[0])

    def take(self, item: Item) -> None:
        for topic, payload in self._messages.about(item):
            self._outbox.put(topic, payload)
        if self._outbox.dropped != self._monitor.status.dropped:
            self._monitor.update(dropped=self._outbox.dropped)
            self._say("The broker has been away too long: the oldest messages are being dropped.")

    async def catch_up(self) -> None:
        while len(self._outbox) > 4 * BATCH and self._outbox.stuck_s < PATIENCE_S:
            await asyncio.sleep(0.002)

    def _introduce(self, broker: Broker) -> None:
        text = f"Publishing to {broker} under {self._prefix}."
        if not (broker.tls or broker.user):
            text += (
                f" To subscribe: mosquitto_sub -h {broker.host} -p {broker.port} -v -t '{self._prefix}state'"
            )
        self._monitor.emit(Notice(text))
        if broker.warning:
            self._say(broker.warning)

    def _say(self, text: str) -> None:
        """Once for each connection or outage."""
        if text not in self._said:
            self._said.add(text)
            self._monitor.emit(Notice(text))

    def _failed(self, why: str) -> None:
        self._monitor.update(broker="unreachable")
        self._say(f"{why} Trying again.")

    async def _flush(self, connection: asyncio.Task[None]) -> None:
        self._hurry.set()
        started = time.monotonic()
        while self._outbox and min(self._outbox.stuck_s, time.monotonic() - started) < FLUSH_S:
            await asyncio.sleep(0.02)
        self._closing.set()
        waiting = not self._outbox
        while waiting:  # for as long as the broker is seen to work through what it took
            self._passed_back.clear()
            done, _ = await asyncio.wait([connection], timeout=FLUSH_S)
            waiting = not done and self._passed_back.is_set()
        if lost := len(self._outbox) + self._outbox.dropped:
            self._say(f"{lost} MQTT messages never reached the broker.")

    async def _serve(self, client: aiomqtt.Client) -> None:
        async def send(topic: str, payload: bytes) -> None:
            await client.publish(self._prefix + topic, payload, 1, retain=topic == "status")

        async def talk() -> None:
            await send("status", self._messages.status("online"))
            await client.subscribe([(f"{self._prefix}state", 0), (f"{self._prefix}status", 0)])
            if self._options.home_assistant:
                for topic, payload in discovery(self._options.monitor_id, self._monitor.source.simulated):
                    await client.publish(topic, payload, 1, retain=True)
            await race(send_states(), self._outbox.deliver(send), self._closing.wait())

        async def send_states() -> None:
            while True:
                due = time.monotonic() + 1
                self._check_delivery()
                await send("state", self._messages.state())
                await asyncio.sleep(due - time.monotonic())

        async def listen() -> None:
            async for message in client.messages:  # raises as soon as the link is lost
                if self._hear(message):
                    await send("status", self._messages.status("online"))

        if self._monitor.status.broker == "unreachable":
            self._said.clear()
            self._say("The broker is connected.")
        self._monitor.update(broker="connected")
        await race(listen(), talk())
        await send("state", self._messages.state())
        await send("status", last := self._messages.status("offline"))
        # amqtt acknowledges what it has only queued, and drops that at a disconnect. So see the last one out.
        async for message in client.messages:
            if message.payload == last:
                return
            self._hear(message)

    def _check_delivery(self) -> None:
        if dropped := self._outbox.dropped - self._announced:
            self._announced += dropped
            self._outbox.put(*self._messages.dropped(dropped))
        self._unheard += 1
        if self._unheard == UNHEARD_STATES:  # MQTT 3.1.1 acknowledges even what it refuses
            self._say(
                f"The broker passes nothing on. Its access rules must let us read and write {self._prefix}#."
            )

    def _hear(self, message: aiomqtt.Message) -> bool:
        """True if the retained status now calls us offline, as a late will of an earlier run does."""
        body = None if message.retain else parse(message.payload)
        if body is None:
            return False
        if message.topic.value.endswith("/status"):
            return body.get("state") == "offline"
        if body.get("run") == self._messages.run:
            self._unheard = 0
            self._passed_back.set()
        else:
            self._say(
                f"Warning: another monitor also uses the id {self._options.monitor_id}. Give each its own --id."
            )
        return False
