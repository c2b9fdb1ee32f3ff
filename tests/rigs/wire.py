"""The bytes that devices send, written apart from the decoders."""

import struct

H10_EPOCH_NS = 599_616_000_000_000_000


def h10_frame(millivolts, last_ns):
    samples = b"".join(struct.pack("<i", round(value * 1000))[:3] for value in millivolts)
    return struct.pack("<BQB", 0, last_ns, 0) + samples


def h10_frames(ecg, rate_hz, size=73):
    return [
        h10_frame(ecg[start : start + size], H10_EPOCH_NS + round((start + size - 1) / rate_hz * 1e9))
        for start in range(0, len(ecg) - size + 1, size)
    ]


def movesense_packets(ecg, reference=99, first_ms=0):
    counts = [round(value * 1000 / 0.381469726563) for value in ecg]
    return [
        struct.pack("<BBI16i", 2, reference, (first_ms + 5 * start) % 2**32, *counts[start : start + 16])
        for start in range(0, len(ecg) - 15, 16)
    ]


def heart_rate_packets(beats_s):
    """One a second, with the intervals that ended in it."""
    ticks = [round(beat * 1024) for beat in beats_s]
    packets = [bytes([0x16, 60]) for _ in range(ticks[-1] // 1024 + 1)]
    for before, tick in zip(ticks, ticks[1:], strict=False):  # noqa: RUF007
        packets[tick // 1024] += struct.pack("<H", tick - before)
    return packets


def text_frame(_number, count):
    return b"%d\r\n" % count


def olimex_frame(number, count):
    return struct.pack(">4B6HB", 0xA5, 0x5A, 2, number % 256, count, 1, 2, 3, 4, 5, 1)


def bitalino_frame(number, count):
    """With the sum from a shift register, a bit at a time."""
    frame = bytes([count << 2 & 0xFF, count >> 6, number % 16 << 4])
    register = 0
    for bit in "".join(f"{byte:08b}" for byte in frame):
        register = (register << 1 & 0xF) ^ (3 if register & 8 else 0) ^ int(bit)
    return frame[:2] + bytes([frame[2] | register])


FRAMES = {"text": text_frame, "olimex": olimex_frame, "bitalino": bitalino_frame}


def restamped(frame, shift_s):
    """An H10 frame whose stamp has gone astray."""
    return (
        frame[:1]
        + struct.pack("<Q", struct.unpack_from("<Q", frame, 1)[0] + round(shift_s * 1e9))
        + frame[9:]
    )


def awkward_heart_rate_packets(beats_s, per_s=1024, every_s=1, repeat=None):
    """Pairs of a time and a packet. The last interval is sent again "always", or when the strap is "idle"."""
    packets, last = [], []
    counts = [round(beat * per_s) for beat in beats_s]
    ended = [[] for _ in range(int(beats_s[-1] // every_s) + 1)]
    for number in range(1, len(counts)):
        ended[int(beats_s[number] // every_s)].append(counts[number] - counts[number - 1])
    for number, new in enumerate(ended):
        sent = last + new if repeat == "always" or (repeat == "idle" and not new) else new
        packets.append(((number + 1) * every_s, struct.pack(f"<BB{len(sent)}H", 0x16, 60, *sent)))
        last = new[-1:] or last
    return packets
