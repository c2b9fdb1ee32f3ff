"""Publishes a run, whatever the broker does."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager

import aiomqtt

from ansmon.errors import InputError
from ansmon.events import Notice
from ansmon.live.monitor import Consumer, Item, Monitor
from ansmon.mqtt import embedded
from ansmon.mqtt.address import EMBEDDED, Broker, check_id, parse_broker
from ansmon.mqtt.connection import connect, explain
from ansmon.mqtt.messages import Messages
from ansmon.mqtt.outbox import BATCH, Outbox
from ansmon_devices.tasks import race, running

LONGEST_RETRY_S = 8.0
FLUSH_S = 3.0
"""At the end, give up when the broker has taken nothing for this long."""


class Publisher(Consumer):
    def __init__(self, url: str, monitor_id: str, with_ecg: bool = False) -> None:
        if url == EMBEDDED and not embedded.is_installed():
            raise InputError("The embedded broker is not installed. Install ansmon with its extra 'broker'.")
        self._broker = None if url == EMBEDDED else parse_broker(url)
        self._id = check_id(monitor_id)
        self._with_ecg = with_ecg
        self._outbox = Outbox()
        self._reachable = True  # until an attempt fails
        self._closing = asyncio.Event()

    @asynccontextmanager
    async def attached(self, monitor: Monitor) -> AsyncIterator[None]:
        self._monitor = monitor
        self._messages = Messages(monitor, self._with_ecg)
        async with AsyncExitStack() as stack:
            broker = self._broker or await stack.enter_async_context(embedded.embedded_broker())
            monitor.update(broker="connecting")
            command = f"mosquitto_sub -h {broker.host} -p {broker.port} -v -t 'ansmon/{self._id}/state'"
            monitor.emit(Notice(f"Publishing to {broker} under ansmon/{self._id}/. To subscribe: {command}"))
            async with running(self._stay_connected(broker)) as (connection,):
                try:
                    yield
                finally:
                    await self._flush(connection)

    def take(self, item: Item) -> None:
        for topic, payload in self._messages.about(item):
            self._outbox.put(topic, payload)

    async def catch_up(self) -> None:
        while self._reachable and len(self._outbox) > 4 * BATCH:
            await asyncio.sleep(0.002)

    async def _flush(self, connection: asyncio.Task[None]) -> None:
        waiting, give_up = len(self._outbox), time.monotonic() + FLUSH_S
        while self._outbox and time.monotonic() < give_up:
            await asyncio.sleep(0.02)
            if len(self._outbox) < waiting:
                waiting, give_up = len(self._outbox), time.monotonic() + FLUSH_S
        self._closing.set()
        if self._reachable:
            await asyncio.wait([connection], timeout=FLUSH_S)
        if lost := len(self._outbox) + self._outbox.dropped:
            self._monitor.emit(Notice(f"{lost} MQTT messages never reached the broker."))

    async def _stay_connected(self, broker: Broker) -> None:
        retry_s = 0.0
        while not self._closing.is_set():
            try:
                async with self._client(broker) as client:
                    retry_s, self._reachable = 0.0, True
                    self._monitor.update(broker="connected")
                    await self._serve(client)
            except aiomqtt.MqttError as error:
                if self._reachable:
                    self._monitor.emit(Notice(f"{explain(broker, error)} Trying again."))
                self._reachable = False
                self._monitor.update(broker="unreachable")
                retry_s = min(2 * retry_s + 0.25, LONGEST_RETRY_S)
                await asyncio.sleep(retry_s)

    def _client(self, broker: Broker) -> aiomqtt.Client:
        will = aiomqtt.Will(f"ansmon/{self._id}/status", self._messages.status("offline"), 1, retain=True)
        return connect(broker, identifier=f"ansmon-{self._messages.run}", will=will)

    async def _serve(self, client: aiomqtt.Client) -> None:
        async def send(topic: str, payload: bytes) -> None:
            await client.publish(f"ansmon/{self._id}/{topic}", payload, 1, retain=topic == "status")

        async def send_states() -> None:
            while True:
                await send("state", self._messages.state())
                await asyncio.sleep(1 - time.monotonic() % 1)

        async def listen() -> None:
            async for _ in client.messages:  # raises as soon as the link is lost
                pass

        await send("status", self._messages.status("online"))
        await race(self._outbox.deliver(send), send_states(), listen(), self._closing.wait())
        await send("state", self._messages.state())
        await send("status", self._messages.status("offline"))
