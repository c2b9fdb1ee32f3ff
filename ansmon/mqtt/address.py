"""Where the broker is, and under which id a monitor publishes."""

import re
import ssl
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

from ansmon.errors import InputError

EMBEDDED = "embedded"
ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}")


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    tls: ssl.SSLContext | None = None

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"

    def client_options(self) -> dict[str, Any]:
        return {"hostname": self.host, "port": self.port, "tls_context": self.tls}


def parse_broker(url: str) -> Broker:
    problem = InputError("The broker must be given as mqtt://HOST:PORT, mqtts://HOST:PORT or embedded.")
    try:
        parts = urlsplit(url)
        port = parts.port
    except ValueError:
        raise problem from None
    if parts.scheme not in ("mqtt", "mqtts") or not parts.hostname or parts.path.strip("/") or parts.username:
        raise problem
    if parts.scheme == "mqtts":
        return Broker(parts.hostname, port or 8883, ssl.create_default_context())
    return Broker(parts.hostname, port or 1883)


def check_id(monitor_id: str) -> str:
    """The id is one level of a topic, so it may hold no separator or wildcard."""
    if not ID.fullmatch(monitor_id):
        raise InputError(
            f"The id {monitor_id!r} cannot be part of a topic. "
            "Use up to 64 letters, digits, '-', '_' and '.', starting with a letter or digit."
        )
    return monitor_id
