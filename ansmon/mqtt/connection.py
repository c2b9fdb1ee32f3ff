"""Connecting to a broker, and what to tell the user when that fails."""

import logging
import socket
from contextlib import AsyncExitStack
from typing import Any

import aiomqtt

from ansmon.errors import RunError
from ansmon.mqtt import embedded
from ansmon.mqtt.address import EMBEDDED, Broker, parse_broker

TIMEOUT_S = 10.0
KEEPALIVE_S = 10

_SILENT = logging.Logger("ansmon.mqtt", logging.CRITICAL)


def connect(broker: Broker, **options: Any) -> aiomqtt.Client:
    return aiomqtt.Client(
        **broker.client_options(),
        timeout=TIMEOUT_S,
        keepalive=KEEPALIVE_S,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        logger=_SILENT,
        **options,
    )


def explain(broker: Broker, error: aiomqtt.MqttError) -> str:
    return f"No link to the broker {broker}: {error}. Check that it runs there."


async def probe(url: str) -> str:
    """Connect and leave again. Return what worked, or raise RunError."""
    if url == EMBEDDED and not embedded.is_installed():
        return "none to try; give --mqtt URL, or install the extra 'broker'"
    async with AsyncExitStack() as stack:
        broker = (
            await stack.enter_async_context(embedded.embedded_broker(0))
            if url == EMBEDDED
            else parse_broker(url)
        )
        try:
            async with connect(broker):
                return "the embedded broker works" if url == EMBEDDED else f"{broker} accepts a connection"
        except aiomqtt.MqttError as error:
            raise RunError(explain(broker, error)) from error
