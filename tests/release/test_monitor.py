"""What a monitor publishes and prints, while it replays the sample recording."""

import os
import re
import signal
from types import SimpleNamespace

import jinja2
import jsonschema
import numpy as np
import pytest

from tests.release.common import (
    FRAME_COLUMNS,
    QUALITIES,
    RECORDED_SETTINGS,
    SAMPLES,
    assert_holds,
    assert_starts_with,
    read_json,
    stored,
)
from tests.rigs.broker import Mosquitto, subscriber
from tests.rigs.command import ansmon, start, wait_until

SCHEMAS = read_json(SAMPLES / "mqtt_schemas_1.json")
EVENT_KINDS = {one["properties"]["kind"]["const"] for one in SCHEMAS["events"]["oneOf"]}
FIGURES = ["hr_bpm", "sai", "pai", "sai_pai", "csi", "cpi"]
SENSORS = [*FIGURES, "quality", "rmssd_ms", "breathing_per_min", "caution"]


def assert_fits(message, topic):
    for schema in "every message", topic:
        jsonschema.Draft202012Validator(SCHEMAS[schema]).validate(message)


def events(heard, kind):
    return [event for event in heard["events"] if event["kind"] == kind]


@pytest.fixture(scope="module")
def replay(folder, recording):
    with Mosquitto(folder) as broker:
        options = "--mqtt", broker.url, "--id", "bed.1", "--mqtt-ecg", "--home-assistant", "--hr-high", 70
        with subscriber(broker.port) as heard:
            result = ansmon("monitor", recording, "--headless", "--speed", "max", *options)
            assert result.returncode == 0, result.stderr
            heard.wait_for_offline()
        with subscriber(broker.port, "#") as retained:
            wait_until(lambda: retained["status"] and len(retained["config"]) >= len(SENSORS), 10)
    return SimpleNamespace(heard=heard, retained=retained, lines=result.stdout.splitlines())


def test_the_lines_on_a_pipe(replay):
    rows = [dict(re.findall(r"(\w+)=(\S+)", line)) for line in replay.lines]
    for line, row in zip(replay.lines, rows, strict=True):
        assert re.fullmatch(r"(\w+=\S+ )+SIMULATED", line)
        assert_starts_with(row, ["time_s", *FIGURES, "quality"])
        assert row["quality"] in QUALITIES
    assert_starts_with([int(row["time_s"]) for row in rows], range(540))
    assert rows[0]["sai"] == "--"
    assert all(float(rows[300][name]) > 0 for name in FIGURES)


@pytest.mark.parametrize("topic", ["indices", "beats", "events", "ecg", "state", "status"])
def test_a_topic_fits_its_released_schema(replay, topic):
    messages = replay.heard[topic]
    assert {message["_topic"] for message in messages} == {f"ansmon/bed.1/{topic}"}
    assert bool(replay.retained[topic]) == (topic == "status")
    if topic != "status":
        assert [message["seq"] for message in messages] == list(range(len(messages)))
    for message in messages[:: 100 if topic == "indices" else 1]:
        if topic != "events" or message["kind"] in EVENT_KINDS:
            assert_fits(message, topic)


def test_every_frame_comes_with_its_values(replay):
    assert np.allclose(np.diff(replay.heard.series("time_s")), 0.005)
    for name in FRAME_COLUMNS[1:-1]:
        assert np.isfinite(replay.heard.series(name)).mean() > 0.5, name


def test_the_status_goes_from_online_to_offline_with_the_settings(replay):
    first, *_, last = replay.heard["status"]
    assert_holds(first, {"state": "online", "simulated": True, "settings": RECORDED_SETTINGS})
    assert last["state"] == "offline"


def test_the_recorded_signal_comes_back(replay):
    samples = np.array([value for block in replay.heard["ecg"] for value in block["samples"]], float)
    np.testing.assert_array_equal(samples, np.concatenate([event["data"] for event in stored("ecg")]))
    blocks = [{"time_s": time_s, "step_s": 0.01, "unit": "mV"} for time_s in (0, 0.5)]
    assert_holds(replay.heard["ecg"], blocks)


def test_the_recorded_events_come_back(replay):
    assert_holds(events(replay.heard, "marker"), stored("marker"))
    assert_holds(events(replay.heard, "baseline"), stored("baseline"))
    assert_holds(events(replay.heard, "gap"), [{"time_s": 0.99, "end_s": 4.5, "text": "link lost"}])
    assert replay.heard["state"][-1]["battery_percent"] == 77
    alerts = {(one["alert"], one["technical"], one["active"]) for one in events(replay.heard, "alert")}
    assert {("timing", True, True), ("lead_off", True, True), ("lead_off", True, False)} <= alerts
    assert ("high_heart_rate", False, True) in alerts


@pytest.mark.parametrize("field", [*FIGURES, "quality"])
def test_home_assistant_finds_a_sensor(replay, field):
    node = "ansmon_bed-dot-1"
    configs = {config["_topic"]: config for config in replay.retained["config"]}
    config = configs[f"homeassistant/sensor/{node}/{field}/config"]
    released = {
        "unique_id": f"{node}_{field}",
        "state_topic": "ansmon/bed.1/state",
        "availability_topic": "ansmon/bed.1/status",
        "availability_template": "{{ value_json.state }}",
        "expire_after": 10,
        "device": {"identifiers": [node], "name": "ansmon bed.1 (SIMULATED)"},
    }
    assert_holds(config, released)
    value = "good" if field == "quality" else 12.5
    for state in ({field: value}, {field: value, "caution": None}):
        assert jinja2.Template(config["value_template"]).render(value_json=state) == str(value)
    assert type(config["name"]) is type(config["device"]["sw_version"]) is str
    if field == "quality":
        assert (config["device_class"], set(config["options"])) == ("enum", QUALITIES)
    else:
        assert (config["state_class"], type(config["suggested_display_precision"])) == ("measurement", int)
    assert config.get("unit_of_measurement") == "bpm" or field != "hr_bpm"


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_device_publishes_its_link_under_the_default_id_and_ctrl_c_gives_0(mosquitto):
    board, port = os.openpty()
    command = "monitor", f"serial:{os.ttyname(port)}", "--headless", "--mqtt", mosquitto.url
    with os.fdopen(board), os.fdopen(port), subscriber(mosquitto.port) as heard, start(*command) as process:
        try:
            link = wait_until(lambda: events(heard, "link"), 60)[0]
        finally:
            process.send_signal(signal.SIGINT)
            process.communicate()
    assert_fits(link, "events")
    assert_holds(link, {"_topic": "ansmon/monitor/events", "state": "connecting", "simulated": False})
    assert process.returncode == 0
