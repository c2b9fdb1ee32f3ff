"""Against real Mosquitto: outages, deaths, and what the manual promises."""

import json
import math
import subprocess
import sys

import jinja2
import jsonschema
import numpy as np
import pytest

from ansmon.live.mqtt import connection, outbox
from ansmon.live.mqtt.options import Publishing
from tests.rigs.broker import Cable, Mosquitto, subscriber
from tests.rigs.command import start, wait_until
from tests.rigs.live import monitoring
from tests.rigs.straps import H10


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(connection, "TIMEOUT_S", 1.5)
    monkeypatch.setattr(connection, "LONGEST_RETRY_S", 0.5)


def assert_every_frame_arrived(heard, run):
    wait_until(
        lambda: (
            sum(len(b["sai"]) for b in {m["seq"]: m for m in heard["indices"]}.values())
            >= len(run.output.frames)
        )
    )
    np.testing.assert_allclose(heard.series("time_s"), run.output.frames["time_s"], atol=1e-9)
    np.testing.assert_allclose(heard.series("sai"), run.output.frames["sai"], atol=1e-6)


def test_every_frame_arrives_after_the_link_is_cut_for_over_ten_minutes_of_signal(mosquitto):
    with subscriber(mosquitto.port) as heard, Cable(mosquitto.port) as cable:
        with monitoring("sim:rest", speed=20, mqtt=Publishing(cable.url, ecg=True)) as run:
            wait_until(lambda: heard["indices"])
            cable.cut = True
            run.monitor.source.skip_s = 700
            run.until(lambda status: status.time_s > 700 and status.broker == "unreachable")
            states = len(heard["state"])
            cable.cut = False
            wait_until(lambda: len(heard["state"]) > states)
            assert heard["state"][states]["time_s"] > 700
        assert_every_frame_arrived(heard, run)
    assert "does not answer" in run.notices


def test_every_frame_reaches_a_persistent_subscriber_through_a_restart_of_the_broker(mosquitto):
    with subscriber(mosquitto.port, persistent=True) as heard:
        with monitoring("sim:rest", speed=30, mqtt=Publishing(mosquitto.url)) as run:
            run.until_time(20)
            mosquitto.stop()
            run.until_time(run.monitor.status.time_s + 60)
            mosquitto.start()
            run.until(lambda status: status.broker == "connected")
        assert_every_frame_arrived(heard, run)
    assert len({message["run"] for message in heard["indices"]}) == 1


def test_past_its_bound_the_outbox_drops_the_oldest_and_says_so(mosquitto, monkeypatch):
    monkeypatch.setattr(outbox, "CAPACITY_BYTES", 300_000)
    with subscriber(mosquitto.port) as heard, Cable(mosquitto.port) as cable:
        cable.cut = True  # from the start
        with monitoring("sim:rest", skip_s=100, paused=True, mqtt=Publishing(cable.url)) as run:
            run.until_time(99)
            cable.cut = False
            wait_until(lambda: heard["events"])
        heard.wait_for_offline()
    dropped = heard["indices"][0]["seq"] + heard["beats"][0]["seq"]
    assert dropped > 50
    assert sum(event["count"] for event in heard["events"]) == heard["state"][-1]["dropped"] == dropped
    assert np.all(np.diff([message["seq"] for message in heard["indices"]]) == 1)
    assert "are being dropped" in run.notices


def test_a_killed_monitor_shows_as_offline_and_leaves_no_reading_behind(mosquitto):
    with subscriber(mosquitto.port) as heard, start("demo", "--headless", "--mqtt", mosquitto.url) as process:
        wait_until(lambda: heard["indices"])
        process.kill()
        heard.wait_for_offline()
    with subscriber(mosquitto.port) as later:
        later.wait_for_offline()
    assert [topic for topic, messages in later.items() if messages] == ["status"]


def test_two_monitors_with_one_id_warn_and_the_one_that_stays_is_online(mosquitto):
    with subscriber(mosquitto.port) as heard, monitoring("sim:rest", mqtt=Publishing(mosquitto.url)) as first:
        with monitoring("sim:rest", mqtt=Publishing(mosquitto.url)) as second:
            wait_until(lambda: all("also uses the id" in run.notices for run in (first, second)))
        wait_until(lambda: [message["state"] for message in heard["status"][-2:]] == ["offline", "online"])


def test_real_messages_fit_the_documented_schemas_and_name_no_device(mosquitto, bluez, documented):
    schemas = {schema["title"]: schema for schema in map(json.loads, documented("json"))}
    strap = bluez.add(H10(script={125: "drop"}, battery=5))
    with subscriber(mosquitto.port) as heard:
        with monitoring(f"ble:{strap.name}", mqtt=Publishing(mosquitto.url, ecg=True), duration_s=80) as run:
            run.until_time(5)
            run.monitor.mark("stand", 5.0)
            run.monitor.set_baseline()
            run.monitor.wait()
        heard.wait_for_offline()
    envelope = schemas.pop("every message")
    assert heard.keys() == schemas.keys()
    assert {event["kind"] for event in heard["events"]} == {"marker", "baseline", "gap", "alert", "link"}
    for topic, schema in schemas.items():
        jsonschema.Draft202012Validator.check_schema(schema)
        strict = jsonschema.Draft202012Validator(
            {"allOf": [envelope, schema], "unevaluatedProperties": False}
        )
        for message in heard[topic][:: 1 if topic in ("events", "state", "status") else 10]:
            strict.validate({name: value for name, value in message.items() if name[0] != "_"})
    assert "1A2B3C4D" not in json.dumps(heard)


def test_the_documented_consumer_works(mosquitto, documented):
    code = documented("python")[0].replace("1883", str(mosquitto.port))
    with monitoring("sim:rest", skip_s=70, mqtt=Publishing(mosquitto.url, "bed-1")):
        consumer = subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True)
        words = next(line for line in consumer.stdout if "good" in line).split()
        consumer.kill()
        consumer.communicate()
    assert (words[0], 10 < float(words[3]) < 60) == ("ansmon/bed-1/indices", True)


@pytest.mark.parametrize("asked", [True, False])
def test_home_assistant_is_told_only_if_asked_and_its_templates_read_real_messages(tmp_path, asked):
    with Mosquitto(tmp_path) as broker, subscriber(broker.port) as heard:
        with monitoring("sim:rest", skip_s=70, mqtt=Publishing(broker.url, "bed.1", home_assistant=asked)):
            state = wait_until(
                lambda: next((one for one in heard["state"] if one["quality"] == "good"), None)
            )
        with subscriber(broker.port, "#") as later:
            later.wait_for_offline()
            wait_until(lambda: len(later["config"]) == 10 * asked)
    for config in later["config"]:
        assert config["_retained"]
        assert "." not in config["_topic"]
        assert config["state_topic"] == state["_topic"]
        shown = jinja2.Template(config["value_template"]).render(value_json=state)
        assert shown in config["options"] if "options" in config else math.isfinite(float(shown))
        assert (
            jinja2.Template(config["availability_template"]).render(value_json=later["status"][0])
            == "offline"
        )
