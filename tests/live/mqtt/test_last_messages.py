"""amqtt acknowledges a message when it queues it, and drops the queue when the client leaves."""

import asyncio

import amqtt.broker

from ansmon.live.mqtt.options import Publishing
from tests.rigs.broker import Embedded, subscriber
from tests.rigs.command import wait_until
from tests.rigs.live import monitoring


def test_a_broker_that_lags_behind_its_acknowledgements_passes_on_the_whole_run(monkeypatch):
    deliver = amqtt.broker.Broker._handle_message_delivery

    async def slowly(*arguments):
        await asyncio.sleep(0.02)
        return await deliver(*arguments)

    monkeypatch.setattr(amqtt.broker.Broker, "_handle_message_delivery", slowly)
    with Embedded() as broker, subscriber(broker.port) as heard:
        with monitoring("sim:rest", speed=float("inf"), duration_s=8, mqtt=Publishing(broker.url)) as run:
            assert run.monitor.wait(120)
        wait_until(lambda: [status["state"] for status in heard["status"]] == ["online", "offline"], 20)
    assert len(heard.series("sai")) == len(run.output.frames) == 1600
