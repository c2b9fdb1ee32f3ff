import json

import jinja2

from ansmon.live.mqtt.home_assistant import discovery
from ansmon.live.mqtt.messages import Messages
from tests.rigs.live import monitoring


def sensors(state):
    """What Home Assistant makes of a state."""
    configs = {topic.split("/")[-2]: json.loads(payload) for topic, payload in discovery("a", False)}
    shown = {
        name: jinja2.Template(one["value_template"]).render(value_json=state) for name, one in configs.items()
    }
    assert shown["caution"] in configs["caution"]["options"]
    return shown


def published(time_s):
    """The state, and the last block of indices, at a moment of the simulated tilt."""
    with monitoring("sim:tilt", skip_s=time_s) as run:
        run.until_time(time_s - 2)
        messages = Messages(run.monitor, with_ecg=False)
        state = messages.state()
    *_, (_, block) = messages.about(run.output)
    return json.loads(state), json.loads(block)


def test_without_a_caution_it_is_null_and_home_assistant_has_every_value():
    state, block = published(100)
    assert state["caution"] is block["caution"][-1] is None
    shown = sensors(state)
    assert shown["caution"] == "none"
    assert all(float(shown[name]) == state[name] for name in ("sai", "pai", "sai_pai", "rmssd_ms"))
    assert "breathing_per_min" in shown


def test_under_a_caution_messages_keep_their_values_and_home_assistant_withholds_them():
    state, block = published(375)
    assert (state["quality"], state["caution"], block["caution"][-1]) == ("good", "settling", "settling")
    assert min(state["sai"], state["sai_se"], block["sai"][-1], block["pai_se"][-1]) > 0
    shown = sensors(state)
    assert [shown[name] for name in ("sai", "pai", "sai_pai", "caution")] == [*["None"] * 3, "settling"]
    assert all(float(shown[name]) > 0 for name in ("hr_bpm", "csi", "cpi", "rmssd_ms"))
