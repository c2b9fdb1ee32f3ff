"""The decoders, on the vendors' published packets and on damaged ones."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ansmon import Settings
from ansmon.core.events import pieces
from ansmon.engine import Pipeline
from ansmon_devices import protocols
from ansmon_devices.errors import DeviceError, LinkError, RefusalError
from ansmon_devices.feed import Feed
from ansmon_devices.packets import Counted
from ansmon_devices.protocols import heart_rate, movesense, polar
from ansmon_devices.protocols.base import BleProtocol, Write
from ansmon_devices.sources import serial_protocols
from tests.rigs import wire

hexa = bytes.fromhex


@pytest.mark.parametrize(
    ("packet", "bpm", "contact", "rr_ms"),
    [
        ("10 4B 34 03", 75, None, [800.78]),
        ("16 78 00 02 F6 01", 120, True, [500.0, 490.23]),
        ("19 3C 00 0A 00 00 04", 60, None, [1000.0]),
        ("04 00", 0, False, []),
    ],
)
def test_heart_rate_measurements(packet, bpm, contact, rr_ms):
    found = heart_rate.decode(hexa(packet))
    assert (found.bpm, found.contact, [round(1000 * rr, 2) for rr in found.rr_s]) == (bpm, contact, rr_ms)


@pytest.mark.parametrize("packet", ["", "10", "10 4B 34", "19 3C 00 0A"])
def test_a_truncated_heart_rate_measurement_is_rejected(packet):
    assert heart_rate.decode(hexa(packet)) is None


def test_polars_own_frames():
    ecg = "00 EA1CACCC99435208 00 680000 580000 460000 3D0000 320000 260000 160000 040000"
    frame = polar.decode(hexa(ecg + "FEFFFF"))
    assert frame.last_ns == 599616028236586218
    np.testing.assert_allclose(frame.values * 1000, [104, 88, 70, 61, 50, 38, 22, 4, -2])
    assert polar.decode(hexa("02 EA54A2428B455208 01 45FFE4FFB503 45FFE4FFB803")) is None  # acceleration
    assert polar.decode(hexa(ecg.replace(" 00 ", " 80 "))) is None  # compressed


def test_polars_control_point():
    protocol = polar.Polar()
    assert (protocol.start[0].data, protocol.stop[0].data) == (
        hexa("02 00 00 01 82 00 01 01 0E 00"),
        hexa("03 00"),
    )
    for harmless in ("0F 05" + "00" * 15, "F0 02 00 00 00 00", "F0 02 00 00", "F0 03 00 06", "01 02"):
        assert protocol.receive(polar.CONTROL, hexa(harmless)) == []
    with pytest.raises(LinkError):
        protocol.receive(polar.CONTROL, hexa("01 00"))
    with pytest.raises(RefusalError, match="charger"):
        protocol.receive(polar.CONTROL, hexa("F0 02 00 0D"))


def test_a_captured_movesense_packet():
    protocol = movesense.Movesense()
    assert (protocol.start[0].data, protocol.stop[0].data) == (
        hexa("01632F4D6561732F4543472F323030"),
        hexa("0263"),
    )
    body = "EADC0100 0000 0000 0000 FFFF EEFF 1500 4800 FCFE 66FF 6804 7B02 C9F5 14F8 671F D856 C76F"
    (packet,) = protocol.receive(movesense.RESPONSE, hexa("02 63" + body))
    assert packet.last_ns == (122090 + 75) * 10**6
    microvolts = [0, 0, 0, -1, -18, 21, 72, -260, -154, 1128, 635, -2615, -2028, 8039, 22232, 28615]
    np.testing.assert_allclose(packet.values * 1000, microvolts)
    for result, status in [("F5 01", "501"), ("01 FB", "507")]:
        with pytest.raises(RefusalError, match=status):
            protocol.receive(movesense.RESPONSE, hexa("01 63" + result))


@pytest.mark.parametrize(
    ("name", "channel", "frame", "counter", "value"),
    [
        ("olimex", 1, "A5 5A 02 F6 01 E7 01 E6 01 E3 01 DE 01 DA 01 D4 01", 246, 487),
        ("olimex", 6, "A5 5A 02 F7 01 E7 01 E0 01 DA 01 D5 01 D0 01 CB 01", 247, 459),
        ("bitalino", None, "00 08 0E", 0, 0.0),
        ("bitalino", None, "F0 0A 5F", 5, 0.551),
    ],
)
def test_serial_frames(name, channel, frame, counter, value):
    assert serial_protocols()[name](channel).decode(hexa(frame)) == (counter, pytest.approx(value, abs=1e-3))


def decoded(name, chunks, channel=None):
    """The samples, with None wherever some were lost."""
    protocol, samples = serial_protocols()[name](channel), []
    for packet in (packet for chunk in chunks for packet in protocol.receive(chunk)):
        if isinstance(packet, Counted):
            samples += [None] * bool(
                packet.lost and samples and samples[-1] is not None
            ) + packet.values.tolist()
    return samples


def test_text_lines_skip_a_partial_first_line_and_a_banner():
    assert decoded("text", [b"12\r\nAD8232 ready\r\n512\r\n-1.5\n!\r\n!\r\n7\r\n8"]) == [512, -1.5, None, 7]
    assert decoded("text", [b"\n1, 500\n2\t501\n"], channel=2) == [500, 501]


@pytest.mark.parametrize("name", wire.FRAMES)
@given(st.integers(0, 10**6))
def test_serial_decoders_find_their_way_back_after_garbage_in_any_chunking(name, seed):
    random = np.random.default_rng(seed)
    frames = [wire.FRAMES[name](n, n + 100) for n in range(300)]
    junk = bytes(random.integers(128, 256, random.integers(1, 40)).tolist())
    stream = b"".join([b"\n", *frames[:100], frames[100][: random.integers(3)], junk, *frames[105:]])
    whole = decoded(name, [stream])
    cuts = [0, *sorted(random.integers(0, len(stream), 60)), len(stream)]
    assert decoded(name, [stream[a:b] for a, b in zip(cuts, cuts[1:], strict=False)]) == whole  # noqa: RUF007
    assert decoded(name, [bytes([byte]) for byte in stream]) == whole
    before, after = whole[: whole.index(None)], whole[whole.index(None) + 1 :]
    assert len(before) >= 96
    assert len(after) >= 190
    step = 3 / 1024 if name == "bitalino" else 1
    np.testing.assert_allclose([*np.diff(before), *np.diff(after)], step)


@pytest.mark.parametrize("name", ["olimex", "bitalino"])
def test_random_bytes_give_no_samples(name):
    assert decoded(name, [np.random.default_rng(1).bytes(50_000)]) == []


@pytest.mark.parametrize("kind", protocols.find(BleProtocol))
@settings(max_examples=40)
@given(st.integers(0, 10**6))
def test_damaged_notifications_never_break_the_engine(kind, seed):
    random = np.random.default_rng(seed)
    sound = {
        polar.Polar: wire.h10_frames(random.normal(size=2000), 130),
        movesense.Movesense: wire.movesense_packets(random.normal(size=500)),
        heart_rate.HeartRate: wire.heart_rate_packets(np.arange(0, 30, 0.8)),
    }[kind]
    protocol, pipeline, frames = kind(), Pipeline(Settings()), []

    def push(event):
        frames.extend(pipeline.push(piece).frames["time_s"] for piece in pieces(event, 60))

    feed = Feed(push)
    for number, packet in enumerate(sound):
        flipped = bytearray(packet)
        flipped[random.integers(min(len(packet), 10))] ^= 1 << random.integers(8)
        choices = [
            packet,
            packet,
            packet[: random.integers(len(packet))],
            random.bytes(len(packet)),
            bytes(flipped),
        ]
        for characteristic in kind.notifying:
            with suppress(DeviceError):
                items = protocol.receive(characteristic, choices[random.integers(5)])
                feed.push([item for item in items if not isinstance(item, Write)], number / 2)
    np.testing.assert_array_equal(np.diff(np.round(np.concatenate([[], *frames]) * 200)), 1)
