"""Real pyserial over a pseudo-terminal, from bytes to indices."""

import asyncio
import ctypes
import errno
import os
import runpy
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from unittest.mock import MagicMock

import numpy as np
import pytest
import serial
from scipy.signal import resample_poly

from ansmon.core.events import Contact, Doubt, Ecg, Gap, Link, Notice
from ansmon_devices import serial_board
from ansmon_devices.errors import ChoiceError, LinkError
from ansmon_devices.feed import Feed
from ansmon_devices.sources import open_device
from tests.rigs.command import wait_until
from tests.rigs.live import monitoring
from tests.rigs.signals import during, simulated_beats, simulated_ecg
from tests.rigs.wire import FRAMES

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs pseudo-terminals")


@contextmanager
def plugged_in(port, pieces, pause_s=0.002):
    """A board at a stable path that sends its pieces once the port has been opened. Yields what it is sent."""
    import tty

    board, host = os.openpty()
    tty.setraw(host)
    os.set_blocking(board, False)
    port.symlink_to(os.ttyname(host))
    received, unplugged = bytearray(), threading.Event()

    def send():
        import termios

        while termios.tcgetattr(host)[6][termios.VMIN] and not unplugged.wait(0.01):  # pyserial sets 0
            pass
        due = time.monotonic() + 0.5
        for piece in pieces:
            due += pause_s
            while piece and not unplugged.wait(max(0.0005, due - time.monotonic())):
                with suppress(BlockingIOError):
                    piece = piece[os.write(board, piece) :]

    thread = threading.Thread(target=send)
    thread.start()
    try:
        yield received
    finally:
        unplugged.set()
        thread.join()
        with suppress(BlockingIOError):
            received += os.read(board, 100)
        port.unlink()
        os.close(board)
        os.close(host)


def stream(protocol, start_s, end_s, rate_hz=250, per_piece=250):
    counts = np.round(512 + 300 * resample_poly(simulated_ecg(150), rate_hz, 250)).astype(int).tolist()
    frames = [FRAMES[protocol](n, counts[n]) for n in range(start_s * rate_hz, end_s * rate_hz)]
    return [b"".join(frames[at : at + per_piece]) for at in range(0, len(frames), per_piece)]


@pytest.mark.parametrize(("protocol", "rate_hz"), [("text", 250), ("olimex", 250), ("bitalino", 1000)])
def test_a_board_leads_to_indices_through_garbage_and_unplugging(tmp_path, protocol, rate_hz):
    port = tmp_path / "ttyUSB0"
    garbage = np.random.default_rng(1).bytes(301)
    before = [
        b"Booting...\r\n",
        *stream(protocol, 0, 20, rate_hz),
        garbage,
        *stream(protocol, 21, 41, rate_hz),
    ]
    source = f"serial:{port}?protocol={protocol}" + ("" if protocol == "bitalino" else f"&rate={rate_hz}")
    cable = ExitStack()
    cable.enter_context(plugged_in(port, before))
    with cable, monitoring(source) as run:
        run.until_time(37)
        cable.close()
        run.until(lambda status: "no serial port" in status.link.text)
        with plugged_in(port, stream(protocol, 50, 150, rate_hz)) as commands:
            run.until_time(110)
            run.monitor.stop()
            run.monitor.wait()
    assert [gap.reason for gap in run.all(Gap)][:2] == ["samples lost", "link lost"]
    assert [link.state for link in run.all(Link)] == ["connecting", "connected", "lost", "lost", "connected"]
    assert set(during(run.output.frames, "quality", 95, 108)) == {"good"}
    used_ms = run.output.beats["rr_ms"][np.isfinite(run.output.beats["rr_ms"])]
    assert np.abs(used_ms[:, None] - np.diff(simulated_beats(150)) * 1000).min(axis=1).max() < 2
    assert commands == (b"\xff\xc3\x09\x00" if protocol == "bitalino" else b"")
    assert run.all(Ecg)[0].calibrated == (protocol == "bitalino")


@pytest.mark.parametrize("protocol", ["text", "olimex"])
def test_an_undeclared_rate_is_measured_and_no_sample_is_lost_meanwhile(tmp_path, protocol):
    port = tmp_path / "tty"
    pieces = [b"\n", *stream(protocol, 0, 8, 200, per_piece=2)]
    with plugged_in(port, pieces, 0.01), monitoring(f"serial:{port}?protocol={protocol}&baud=57600") as run:
        run.until_time(4)
    assert run.all(Ecg)[-1].rate_hz == pytest.approx(200, rel=0.03)
    assert any("rate measures" in notice.text for notice in run.all(Notice))
    expected = np.round(512 + 300 * resample_poly(simulated_ecg(150), 200, 250))
    np.testing.assert_array_equal(np.concatenate([ecg.values for ecg in run.all(Ecg)])[:700], expected[:700])


def test_lead_off_is_a_gap_and_a_silent_board_is_reopened(tmp_path, monkeypatch):
    monkeypatch.setattr(serial_board, "SILENCE_S", 1.0)
    port = tmp_path / "tty"
    pieces = [*stream("text", 0, 10), b"!\r\n" * 1000, *stream("text", 14, 20)]
    with plugged_in(port, pieces), monitoring(f"serial:{port}?rate=250") as run:
        wait_until(lambda: any("silent" in link.text for link in run.all(Link)))
    assert [contact.touching for contact in run.all(Contact)] == [True, False, True]
    gap = run.all(Gap)[0]
    assert (gap.reason, gap.end_s - gap.start_s) == ("lead off", pytest.approx(4.004))


def test_each_fault_of_a_port_gets_its_cure(tmp_path, monkeypatch):
    monkeypatch.setattr(serial_board, "FIRST_DATA_S", 1.5)
    port = tmp_path / "tty"

    def failure():
        with monitoring(f"serial:{port}") as run:
            return run.failure()

    assert "Plug the board in" in failure()
    with plugged_in(port, []), serial.Serial(str(port), exclusive=True):
        assert "is busy" in failure()
    with plugged_in(port, stream("olimex", 0, 1)):
        assert "Check protocol=, baud=" in failure()
    with plugged_in(port, [b"1,512\r\n" * 100]):
        assert "channel=N" in failure()
    # Root, who runs the tests in containers, is never denied.
    assert "dialout" in str(serial_board._explain("tty", serial.SerialException(errno.EACCES, "denied")))


@pytest.mark.parametrize("call", ["tcsetattr", "tcflush"])
def test_a_port_that_fails_while_it_is_set_up_is_tried_again(tmp_path, monkeypatch, call):
    import termios

    real = getattr(termios, call)

    def fail_once(*_):
        monkeypatch.setattr(termios, call, real)
        raise termios.error(errno.EIO, "Input/output error")

    with plugged_in(port := tmp_path / "tty", stream("text", 0, 20)):
        monkeypatch.setattr(termios, call, fail_once)
        with monitoring(f"serial:{port}?rate=250") as run:
            run.until_time(1)
    assert any("could not be set up (Input/output error)" in link.text for link in run.all(Link))


def test_on_windows_a_bluetooth_board_that_is_off_is_not_blamed_on_the_port(monkeypatch):
    win32 = MagicMock(INVALID_HANDLE_VALUE=-1, CreateFile=lambda *_: -1)
    error = OSError(errno.EINVAL, "Das Zeitlimit für die Semaphore wurde erreicht.", None, 121)
    monkeypatch.setattr(serial, "win32", win32, raising=False)
    monkeypatch.setattr(ctypes, "WinError", lambda: error, raising=False)
    monkeypatch.setattr(serial, "Serial", runpy.run_module("serial.serialwin32")["Serial"])
    with pytest.raises(LinkError, match=r"The board on COM5 does not answer\. Switch it on"):
        asyncio.run(open_device("serial:COM5").stream(Feed(lambda _: None)))


@pytest.mark.parametrize(
    ("line", "rate_hz", "start_s", "alerts"),
    [
        (b"512\r\n", 250, 0, 0),  # more than 9600 baud can carry: native USB
        (b"512\n", 250, 0, 0),
        (b"512\r\n", 125, 0, 0),
        (b"512\r\n", 192, 0, 1),
        (b"512\r\n", 192, 2, 1),  # the board restarts when the port opens
    ],
)
def test_only_a_board_that_the_baud_rate_paces_is_doubted(
    tmp_path, monkeypatch, line, rate_hz, start_s, alerts
):
    def reads():
        for tenth in range(200):
            due = [max(0, min(tenth + end - 10 * start_s, 60)) * rate_hz // 10 for end in (0, 1)]
            yield line * (due[1] - due[0]), tenth / 10

    arrivals, events = reads(), []
    monkeypatch.setattr(serial_board, "host_time", lambda: 0.0)
    monkeypatch.setattr(serial_board, "_read", lambda _: next(arrivals))
    with plugged_in(port := tmp_path / "tty", []), pytest.raises(LinkError, match="silent"):
        asyncio.run(open_device(f"serial:{port}").stream(Feed(events.append)))
    assert sum(isinstance(event, Doubt) for event in events) == alerts


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("ble:", "which device"),
        ("ble:x?pair=1", "pair=yes"),
        ("serial:COM3?speed=1", "no option 'speed'"),
        ("serial:COM3?protocol=p3", "bitalino, olimex, text"),
        ("serial:COM3?baud=fast", "baud=fast"),
        ("serial:COM3?rate=nan", "rate=nan"),
        ("serial:COM3?protocol=bitalino&rate=250", "rate=1000"),
        ("serial:COM3?protocol=olimex&channel=7", "1 to 6"),
    ],
)
def test_a_malformed_source_is_refused_with_its_cause(source, cause):
    with pytest.raises(ChoiceError, match=cause):
        open_device(source)
