"""Times for samples that carry the device's clock."""

from ansmon_devices.packets import Stamped
from ansmon_devices.timeline import Timeline
from ansmon_devices.timers.strays import RATE_ERROR, ROUNDING_S, StraySieve

MEMORY_PACKETS = 60
"""Stamps are rounded, so the line through about this many gives the times and the true rate."""
LARGEST_LEAP_S = 600.0
"""A clock that gets further ahead of the host's than this in one step has been set."""
MOST_SCATTER_S = 0.004
"""Stamps that are this far off their line, on average, blur the intervals."""
JUMP_S = 0.1
"""What a jump that nothing explains adds to the scatter: three in a short while are too many."""
UNSTEADY = (
    "Warning: the device's time stamps are too unsteady to mend, so the intervals and the indices may be wrong. "
    "Take its battery out for a moment; if this stays, add ?ecg=no to use its own intervals."
)


class StampedTimer:
    def __init__(self, timeline: Timeline, nominal_hz: float) -> None:
        self._timeline = timeline
        self.nominal_hz = nominal_hz
        self._period_s = 1 / nominal_hz
        self._zero_ns: int | None = None  # the device's time at signal time 0; an int, to lose no digits
        self._packets = 0
        self._scatter_s = 0.0
        self._sieve = StraySieve(nominal_hz, self._place, self._drop)

    def push(self, packet: Stamped, now: float) -> None:
        self._sieve.push(packet, now)

    def flush(self) -> None:
        """Place what is held, as far as its stamps allow."""
        self._sieve.flush()

    def settled(self, now: float) -> float:
        """Everything that arrived before this time has been placed."""
        return min([now, *self._sieve.arrivals])

    def _drop(self) -> None:
        self._scatter(JUMP_S)
        if self._scatter_s > MOST_SCATTER_S:
            self._timeline.interrupt("unsteady time stamps")

    def _scatter(self, error_s: float) -> None:
        self._scatter_s += (abs(error_s) - self._scatter_s) / MEMORY_PACKETS
        if self._scatter_s > MOST_SCATTER_S:
            self._timeline.doubt(UNSTEADY)

    def _place(self, packet: Stamped, now: float) -> None:
        timeline, count = self._timeline, len(packet.values)
        stamp_s = -1.0 if self._zero_ns is None else (packet.last_ns - self._zero_ns) / 1e9
        error_s = stamp_s - timeline.end_s - count * self._period_s
        if (
            timeline.broken
            or self._zero_ns is None
            or abs(error_s) > RATE_ERROR * count / self.nominal_hz + ROUNDING_S
        ):
            if not timeline.broken and (self._sieve.whole_frames(error_s * 1e9, packet) or 0) < 1:
                self._scatter(JUMP_S)
            self._resume(packet, stamp_s, now)
            return
        self._scatter(error_s)
        # A recursive least-squares line whose memory stops growing.
        k = self._packets = min(self._packets + 1, MEMORY_PACKETS)
        step_s = self._period_s + error_s / count * 2 * (2 * k - 1) / (k * (k + 1))
        self._period_s += error_s / count * 6 / (k * (k + 1))
        self._period_s = (
            min(max(self._period_s * self.nominal_hz, 1 - RATE_ERROR), 1 + RATE_ERROR) / self.nominal_hz
        )
        timeline.add_ecg(packet.values, timeline.end_s + step_s, step_s, True, now)

    def _resume(self, packet: Stamped, stamp_s: float, now: float) -> None:
        timeline, span_s = self._timeline, (len(packet.values) - 1) * self._period_s
        same_clock = timeline.end_s < stamp_s - span_s < timeline.by_host(now) + LARGEST_LEAP_S
        same_clock = same_clock and self._zero_ns is not None
        timeline.interrupt("packets lost" if same_clock else "device clock reset")
        start_s = timeline.resume((stamp_s if same_clock else timeline.by_host(now)) - span_s)
        self._zero_ns = packet.last_ns - round((start_s + span_s) * 1e9)
        self._packets = max(self._packets, 1)
        timeline.add_ecg(packet.values, start_s, self._period_s, True, now)
