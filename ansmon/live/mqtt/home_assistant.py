"""Home Assistant's MQTT discovery: retained descriptions of sensors that read the `state` topic."""

from collections.abc import Iterator

import orjson

from ansmon.core.measures import CAUTIONED, HEADLINES
from ansmon.core.version import __version__
from ansmon.output import CAUTION_NAMES, QUALITY_NAMES


def discovery(monitor_id: str, simulated: bool) -> Iterator[tuple[str, bytes]]:
    """Yield (topic, payload)."""
    node = f"ansmon_{monitor_id.replace('.', '-dot-')}"  # a node's name may hold no full stop
    sensors: dict[str, dict[str, object]] = {
        measure.name: {
            "name": measure.label,
            **({"unit_of_measurement": measure.unit} if measure.unit else {}),
            "state_class": "measurement",
            "suggested_display_precision": measure.decimals,
        }
        for measure in HEADLINES
    }
    sensors["hr_bpm"]["icon"] = "mdi:heart-pulse"
    sensors["quality"] = {"name": "Signal quality", "device_class": "enum", "options": QUALITY_NAMES.tolist()}
    sensors["caution"] = {
        "name": "Caution on SAI and PAI",
        "device_class": "enum",
        "options": [caution or "none" for caution in CAUTION_NAMES.tolist()],
    }
    name = f"ansmon {monitor_id}{' (SIMULATED)' * simulated}"
    for field, sensor in sensors.items():
        config = {
            **sensor,
            "unique_id": f"{node}_{field}",
            "state_topic": f"ansmon/{monitor_id}/state",
            "value_template": f"{{{{ {_expression(field)} }}}}",
            "expire_after": 10,
            "availability_topic": f"ansmon/{monitor_id}/status",
            "availability_template": "{{ value_json.state }}",
            "device": {"identifiers": [node], "name": name, "sw_version": __version__},
        }
        yield f"homeassistant/sensor/{node}/{field}/config", orjson.dumps(config)


def _expression(field: str) -> str:
    """In Jinja. Home Assistant shows None as unknown."""
    if field == "caution":
        return "value_json.caution or 'none'"
    if field in CAUTIONED:
        return f"None if value_json.caution else value_json.{field}"
    return f"value_json.{field}"
