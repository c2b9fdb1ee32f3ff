"""The MQTT stream, which docs/mqtt.md specifies."""
