"""The real wakepy, over a stub of each system."""

import ctypes
import math
import os
import threading
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
from wakepy.core.constants import IdentifiedPlatformType

from ansmon import Settings
from ansmon.live import awake
from ansmon.live.assembly import Request, assemble
from ansmon.live.monitor import Monitor
from tests.rigs.command import wait_until
from tests.rigs.live import monitoring
from tests.rigs.straps import Strap

SUSPEND, IDLE = 4, 8  # what GNOME is asked to inhibit


@pytest.fixture(autouse=True)
def really_asking(monkeypatch):
    monkeypatch.delenv("WAKEPY_FAKE_SUCCESS")


@pytest.fixture
def gnome(bluez, monkeypatch):
    """A session manager on the private bus. `held` has what is inhibited now."""
    from jeepney import HeaderFields, MessageType, new_error, new_method_return
    from jeepney.bus_messages import message_bus
    from jeepney.io.blocking import open_dbus_connection

    monkeypatch.setenv("DBUS_SESSION_BUS_ADDRESS", os.environ["DBUS_SYSTEM_BUS_ADDRESS"])
    desktop, over = SimpleNamespace(held=set(), asked=[], refuses=()), threading.Event()

    def answer(call):
        if call.header.fields[HeaderFields.member] == "Uninhibit":
            desktop.held.remove(call.body[0])
            return new_method_return(call)
        desktop.asked.append(flags := call.body[3])
        if flags in desktop.refuses:
            return new_error(call, "org.gnome.SessionManager.GeneralError")
        desktop.held.add(flags)
        return new_method_return(call, "u", (flags,))

    def serve():
        while not over.is_set():
            try:
                message = bus.receive(timeout=0.05)
            except TimeoutError:
                continue
            if message.header.message_type == MessageType.method_call:
                bus.send(answer(message))

    with open_dbus_connection() as bus:
        bus.send_and_get_reply(message_bus.RequestName("org.gnome.SessionManager"))
        (thread := threading.Thread(target=serve)).start()
        yield desktop
        over.set()
        thread.join()


@pytest.fixture
def strap(bluez):
    return f"ble:{bluez.add(Strap()).name}"


def test_a_device_keeps_the_computer_awake_until_its_run_ends_and_a_simulation_does_not(gnome, strap):
    with monitoring("sim:rest", speed=math.inf, duration_s=2) as run:
        run.monitor.wait()
    assert not gnome.asked
    with monitoring(strap) as run:
        run.until(lambda _: gnome.held)
    assert (gnome.asked, gnome.held, run.monitor.status.sleep_warning) == ([SUSPEND], set(), "")


@pytest.mark.parametrize("refuses", [(), (IDLE,)])
def test_the_window_keeps_the_screen_on_too_or_shows_that_it_cannot(qtbot, gnome, strap, refuses):
    from ansmon.ui.monitor.launch import Launch
    from ansmon.ui.monitor.status_bar import StatusBar

    gnome.refuses = refuses
    launch = Launch(Request(source=strap), [], lambda: None)
    try:
        wait_until(lambda: gnome.held == {SUSPEND, IDLE} or (refuses and launch.monitor and warning(launch)))
        qtbot.addWidget(bar := StatusBar())
        bar.show_status(launch.monitor.status, "", False)
    finally:
        launch.stop()
        launch.wait()
    assert warning(launch) == (awake.SCREEN_MAY_SLEEP if refuses else "")
    assert (bar.chips["sleep"].text(), gnome.held) == ("May sleep" if refuses else "", set())


def warning(launch):
    return launch.monitor.status.sleep_warning


def test_without_a_desktop_the_run_says_so_once_and_goes_on(strap):
    with monitoring(strap) as run:
        run.until(lambda status: status.sleep_warning and status.time_s > 2)
    assert run.notices.count("cannot be kept awake") == 1
    assert run.monitor.status.error is None


@contextmanager
def awake_on(system, monkeypatch):
    for module in ("mode", "method"):
        monkeypatch.setattr(f"wakepy.core.{module}.CURRENT_PLATFORM", IdentifiedPlatformType[system])
    monitor = Monitor(assemble(Request(source="sim:rest"), []).source, Settings(), [awake.Awake(screen=True)])
    monitor.start()
    try:
        yield
    finally:
        monitor.stop()
        monitor.wait()
    assert not monitor.status.sleep_warning


def test_windows_is_asked_for_the_system_and_the_display(monkeypatch):
    states = []

    def set_state(flags):
        states.append(flags)
        return 0x80000000

    kernel32 = SimpleNamespace(SetThreadExecutionState=set_state)
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel32), raising=False)
    with awake_on("WINDOWS", monkeypatch):
        wait_until(lambda: len(states) == 2)
    assert states == [0x80000001, 0x80000003, 0x80000000, 0x80000000]


@pytest.mark.skipif(os.name != "posix", reason="the stub is a shell script")
def test_macos_runs_caffeinate(monkeypatch, tmp_path):
    stub, log = tmp_path / "caffeinate", tmp_path / "log"
    stub.write_text(f'#!/bin/sh\necho "$@" >> "{log}"\nexec cat\n')
    stub.chmod(0o700)
    log.touch()
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    with awake_on("MACOS", monkeypatch):
        wait_until(lambda: sorted(log.read_text().splitlines()) == ["-d cat", "cat"])
