"""Times for beats from a strap that sends only intervals.

Beat times are the sum of the intervals. Nothing marks a lost packet, but the sum then stays behind the
host's clock for good, whereas after a late packet it catches up. So doubtful packets are held a moment.
"""

import math
import statistics
from collections import deque

import numpy as np

from ansmon_devices.events import BeatTimes
from ansmon_devices.packets import Intervals
from ansmon_devices.timeline import Timeline
from ansmon_devices.timers.reading import JITTER_S, Reading

USUAL_SPACING_S = 1.0
"""Most straps send a packet a second, and some fewer."""
SKIPPED_S = 0.7
"""A packet that comes this much later than the strap's habit may follow a lost one."""
HOLD_S = 1.8
SILENCE_S = 6.0
"""With no interval for this long the strap has lost the beat."""
DRIFT = 0.002
"""How much faster the host's clock may run than the sum of rounded intervals."""
OFF_CLOCK = "intervals disagree with the clock"


class IntervalTimer:
    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        self._recent: deque[float] = deque(maxlen=8)
        self._held: list[float] = []
        self._held_since = self._last_packet = self._last_beats = math.nan
        self._least_lag = math.inf  # of the host's clock on the last beat
        self._held_excess_s = math.inf
        self._spacings: deque[float] = deque(maxlen=9)
        self._skipped = False  # a packet was overdue, and may yet prove lost
        self._reading = Reading()

    def push(self, packet: Intervals, now: float) -> None:
        skipped = self._is_overdue(now)
        if skipped and self._timeline.broken:
            self._reading.restart()
        self._skipped |= skipped
        rr_s = [] if 0 in packet.rr_s else self._read(packet, now)
        self._least_lag += DRIFT * max(0.0, now - self._last_packet) if self._recent else 0.0
        self._last_packet = now
        if 0 in packet.rr_s or (not rr_s and now - self._last_beats > SILENCE_S):
            self.interrupt()
            self._timeline.interrupt("no beats from the strap")
            return
        if skipped and not self._held and not self._timeline.broken:
            self._held_since = now
        if not rr_s:
            return
        self._last_beats = now
        if self._reading.wrong:
            self._timeline.interrupt(OFF_CLOCK)
            return
        self._held += rr_s
        if self._timeline.broken or not self._recent:
            self._timeline.interrupt("change to intervals")
            self._release(after_gap_s=self._timeline.by_host(now) - sum(self._held))
            return

        excess_s = now - self._timeline.end_s - sum(self._held) - self._least_lag
        self._held_excess_s = min(self._held_excess_s, excess_s)
        if excess_s > max(self._recent) + JITTER_S and math.isnan(self._held_since):
            self._held_since = now
        if math.isnan(self._held_since) or excess_s < 0.8 * min(self._recent):
            self._release()
        elif now - self._held_since > HOLD_S:
            self.flush()

    def interrupt(self) -> None:
        """The next intervals will not follow on from the last."""
        self.flush()
        self._reading.restart()

    def _is_overdue(self, now: float) -> bool:
        if math.isnan(spacing_s := now - self._last_packet):
            return False
        usual_s = statistics.median(self._spacings or [spacing_s])
        usual_s = max(usual_s, USUAL_SPACING_S)
        # A packet that was a little late hides part of the hole after it.
        late_s = self._spacings[-1] - usual_s if self._spacings else 0.0
        self._spacings.append(spacing_s)
        return spacing_s + (late_s if 0 < late_s <= SKIPPED_S else 0.0) > usual_s + SKIPPED_S

    def _read(self, packet: Intervals, now: float) -> list[float]:
        reading = self._reading
        before = reading.scale, reading.repeating, reading.wrong
        rr_s = reading.read(packet.rr_s, now, judge=not self._skipped or reading.wrong)
        if reading.finding:
            if before != (reading.scale, reading.repeating, reading.wrong):
                self._held, self._held_since, self._held_excess_s = [], math.nan, math.inf
                self._timeline.interrupt(OFF_CLOCK)
            self._timeline.doubt(reading.finding)
        return rr_s

    def flush(self) -> None:
        """Release what is held, as coming after a loss."""
        if self._held:
            if self._skipped:
                self._reading.restart()
            self._timeline.interrupt("packets lost")
            # Whole beats were lost, and the excess also holds the age of the last beat when it was sent.
            usual_s = float(np.median(self._recent))
            lost_s = max(1, math.floor(self._held_excess_s / usual_s + 0.2)) * usual_s
            self._release(after_gap_s=self._timeline.end_s + lost_s)

    def _release(self, after_gap_s: float | None = None) -> None:
        timeline = self._timeline
        if after_gap_s is None:
            times = np.cumsum([timeline.end_s, *self._held])[1:]
        else:
            times = np.cumsum([timeline.resume(after_gap_s), *self._held])
            self._least_lag = math.inf
        timeline.add(BeatTimes(times), self._last_beats)
        self._least_lag = min(self._least_lag, self._last_beats - timeline.end_s)
        self._recent.extend(self._held)
        self._skipped = False
        self._held, self._held_since, self._held_excess_s = [], math.nan, math.inf
