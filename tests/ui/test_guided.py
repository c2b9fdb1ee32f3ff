import json

import pytest
from typer.testing import CliRunner

from ansmon.cli.app import app
from ansmon.live.mqtt.options import Publishing
from tests.rigs.broker import subscriber


def test_a_whole_battery_on_the_simulator_gives_the_numbers_of_its_recording(
    mosquitto, window, play, until, tmp_path
):
    with subscriber(mosquitto.port, "ansmon/+/events") as heard:
        board = play("sim:rest", 30, speed=150, record=tmp_path / "a.ansmon", mqtt=Publishing(mosquitto.url))
        board.tests.click()
        until(lambda: board.guided)
        guided = board.guided
        assert not guided.begin.isEnabled()
        for box in (*guided.choices.values(), guided.shuffle):
            box.click()
        until(guided.begin.isEnabled)
        guided.begin.click()

        for number in range(7):
            until(guided.start.isEnabled)
            guided.start.click()
            if number == 0:
                guided.stop.click()
            while guided.page == "run":
                until(lambda: guided.page != "run" or (guided.done.isVisible() and guided.done.isEnabled()))
                if guided.page == "run":
                    guided.done.click()
            (guided.go_on if number else guided.repeat).click()
        assert guided.page == "results"
        until(lambda: guided.view.tests.count() == 7)
        for row, result in enumerate(guided.results):
            guided.view.tests.setCurrentRow(row)
            if ratio := result.ratios.get("valsalva_ratio"):
                assert guided.view.headline.text() == f"Valsalva ratio: {ratio:.2f}"
        board.layout().activate()
        assert board.ecg.height() > window.height() / 7
        window.close()
        window.launch.wait()
        until(lambda: "End: Test stand: stand" in [event.get("text") for event in heard["events"]])

    shown = [result.to_json() for result in guided.results]
    assert [bool(test["void"]) for test in shown] == [True] + [False] * 6
    tests = {test["test"]: test for test in shown}
    assert tests["valsalva"]["valsalva_ratio"] > 1.3
    assert tests["deep_breathing"]["hr_swing_bpm"] == pytest.approx(16, abs=6)
    assert tests["diving"]["responses"]["hr"]["phases"]["mask on"]["mean_change"] < -3
    run = CliRunner().invoke(
        app, ["battery", str(tmp_path / "a.ansmon"), "--out", str(tmp_path), "--no-report"]
    )
    assert run.exit_code == 0, run.exception
    assert json.loads((tmp_path / "a/battery.json").read_text())["tests"] == shown
