"""Real brokers on loopback, and a subscriber that keeps what it hears."""

import asyncio
import getpass
import json
import socket
import subprocess
import threading
from collections import defaultdict
from contextlib import contextmanager, suppress

import numpy as np
import paho.mqtt.client as paho
import pytest

from ansmon.live.mqtt.embedded import embedded_broker
from tests.rigs.command import program, wait_until


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Mosquitto:
    def __init__(self, folder, settings="allow_anonymous true"):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        config = folder / f"mosquitto-{self.port}.conf"
        config.write_text(
            f"user {getpass.getuser()}\npersistence true\npersistence_location {folder}/\n"
            f"max_queued_messages 100000\nset_tcp_nodelay true\nlistener {self.port} 127.0.0.1\n{settings}\n"
        )
        self._command = [program("mosquitto"), "-c", config]

    def start(self):
        self.process = subprocess.Popen(self._command, stderr=subprocess.DEVNULL)
        wait_until(lambda: listening(self.port), 20)
        return self

    def stop(self, *_):
        self.process.terminate()
        self.process.wait()

    __enter__, __exit__ = start, stop


class Embedded:
    def __enter__(self):
        self.port, self._stop = None, threading.Event()
        self._thread = threading.Thread(target=asyncio.run, args=(self._serve(),))
        self._thread.start()
        self.url = f"mqtt://127.0.0.1:{wait_until(lambda: self.port, 20)}"
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()

    async def _serve(self):
        async with embedded_broker(0) as broker:
            self.port = broker.port
            await asyncio.to_thread(self._stop.wait)


class Heard(defaultdict):
    """Messages by the last level of their topic."""

    def series(self, field):
        """One field of all the frames, each block taken once."""
        blocks = {message["seq"]: message for message in self["indices"]}
        assert list(blocks) == list(range(len(blocks))), "a block is missing or out of order"
        if field == "time_s":
            times = [b["time_s"] + b["step_s"] * np.arange(len(b["sai"])) for b in blocks.values()]
            return np.concatenate(times)
        joined = [value for block in blocks.values() for value in block[field]]
        return np.array(joined, dtype=str if field == "quality" else float)

    def wait_for_offline(self):
        wait_until(lambda: self["status"] and self["status"][-1]["state"] == "offline")


@contextmanager
def subscriber(port, topic="ansmon/#", persistent=False, prepare=None):
    heard, subscribed = Heard(list), threading.Event()

    def on_message(_client, _data, message):
        body = json.loads(message.payload) | {"_topic": message.topic, "_retained": message.retain}
        heard[message.topic.rsplit("/", 1)[1]].append(body)

    name = "persistent" if persistent else ""
    client = paho.Client(paho.CallbackAPIVersion.VERSION2, name, clean_session=not persistent)
    client.on_connect = lambda *_: client.subscribe(topic, qos=1)
    client.on_subscribe = lambda *_: subscribed.set()
    client.on_message = on_message
    if prepare:
        prepare(client)
    client.connect("127.0.0.1", port)
    client.loop_start()
    try:
        assert subscribed.wait(20)
        yield heard
    finally:
        client.disconnect()
        client.loop_stop()


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path) as server:
        yield server


@pytest.fixture(params=["mosquitto", "embedded"])
def broker(request, tmp_path):
    with Mosquitto(tmp_path) if request.param == "mosquitto" else Embedded() as server:
        yield server


class Cable:
    """A TCP relay to a broker that can be cut. While it is cut, bytes vanish and nobody is told."""

    def __init__(self, port):
        self._target, self._sockets, self.cut = port, [], False
        self._server = socket.create_server(("127.0.0.1", 0))
        self.url = f"mqtt://127.0.0.1:{self._server.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with suppress(OSError):
            while True:
                ends = self._server.accept()[0], socket.create_connection(("127.0.0.1", self._target))
                self._sockets += ends
                for pair in (ends, ends[::-1]):
                    threading.Thread(target=self._relay, args=pair, daemon=True).start()

    def _relay(self, source, sink):
        dead = False
        with suppress(OSError):
            while data := source.recv(65536):
                if not (dead := dead or self.cut):
                    sink.sendall(data)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for end in [self._server, *self._sockets]:
            with suppress(OSError), end:
                end.shutdown(socket.SHUT_RDWR)
