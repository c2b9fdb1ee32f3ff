"""A broker inside the monitor, reachable from this machine only."""

import asyncio
import logging
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from importlib.util import find_spec
from typing import Any

from ansmon.live.mqtt.address import Broker

LOOPBACK = "127.0.0.1"
USUAL_PORT = 1883


def is_installed() -> bool:
    return find_spec("amqtt") is not None


@asynccontextmanager
async def embedded_broker(port: int = USUAL_PORT) -> AsyncIterator[Broker]:
    """Listen on the given port or, if that is taken, on any free one."""
    import amqtt.broker

    class Server(amqtt.broker.Broker):  # type: ignore[misc]
        """amqtt 0.12 sends a new client the retained messages of everyone else's subscriptions."""

        async def _publish_retained_messages_for_subscription(self, subscription: Any, session: Any) -> None:
            if any(
                one.client_id == session.client_id for one, _ in self._subscriptions.get(subscription[0], ())
            ):
                await super()._publish_retained_messages_for_subscription(subscription, session)

    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    for wanted in (port, 0):
        with suppress(OSError), socket.create_server((LOOPBACK, wanted)) as probe:
            port = probe.getsockname()[1]
            break
    server = Server(
        {
            "listeners": {"default": {"type": "tcp", "bind": f"{LOOPBACK}:{port}"}},
            "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
        }
    )
    await server.start()
    try:
        yield Broker(LOOPBACK, port)
        await asyncio.sleep(0.3)  # lets the last messages reach the subscribers
    finally:
        with suppress(TimeoutError):
            await asyncio.wait_for(server.shutdown(), 2)
