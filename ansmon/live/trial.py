"""Try a device for a short while, and judge each step from finding it to its beats."""

import asyncio
import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ansmon.core.events import BeatTimes, Contact, Doubt, Ecg, Gap, Link, Notice, Signal
from ansmon.engine import Pipeline
from ansmon.output import Output
from ansmon.settings import Settings
from ansmon_devices.capture import CapturingFeed
from ansmon_devices.device import Device
from ansmon_devices.events import DeviceEvent
from ansmon_devices.packets import Counted, Packet, Stamped
from ansmon_devices.tasks import race

STAMP_SLACK_S = 0.005
LEAST_GOOD_BEATS = 0.8


@dataclass(frozen=True)
class Verdict:
    step: str
    text: str
    ok: bool | None = True
    """None for what is only worth knowing."""


class Trial(CapturingFeed):
    def __init__(self, device: Device, tell: Callable[[Verdict], None]) -> None:
        super().__init__(self._take, device.declared_hz)
        self.events: list[DeviceEvent] = []
        self._device, self._tell = device, tell
        self._stamps_seen: list[Stamped] = []
        self._counts: list[tuple[float, int]] = []
        """When samples without stamps arrived, and how many."""

    async def run(self, seconds: float) -> None:
        """For so many seconds of signal, or of waiting for it once connected. Raises DeviceError."""
        await race(self._device.run_into(self), self._until(seconds))

    def reached(self, step: str, detail: str) -> None:
        super().reached(step, detail)
        self._tell(Verdict(step.capitalize(), detail or "yes"))

    def push(self, packets: Iterable[Packet], now: float) -> None:
        packets = list(packets)
        self._stamps_seen += [packet for packet in packets if isinstance(packet, Stamped)]
        self._counts += [(now, len(one.values) + one.lost) for one in packets if isinstance(one, Counted)]
        super().push(packets, now)

    def verdicts(self) -> Iterator[Verdict]:
        """On the signal, once the run is over."""
        if not any(isinstance(event, Ecg | BeatTimes) for event in self.events):
            yield Verdict(
                "Signal", "none came. Moisten the electrodes, and check that the device is worn.", False
            )
            return
        yield from (self._rate(), self._losses(), self._stamps(), self._contact(), self._beats())

    def _take(self, event: DeviceEvent) -> None:
        self.events.append(event)
        if isinstance(event, Link | Notice):
            self._tell(Verdict("", event.text, None))
        elif isinstance(event, Doubt):
            self._tell(Verdict("Timing", event.text, False))

    async def _until(self, seconds: float) -> None:
        loop, give_up = asyncio.get_running_loop(), np.inf
        while self.timeline.end_s < seconds and loop.time() < give_up:
            if give_up == np.inf and any(
                isinstance(one, Link) and one.state == "connected" for one in self.events
            ):
                give_up = loop.time() + seconds + 5
            await asyncio.sleep(0.05)

    def _rate(self) -> Verdict:
        if len(self._counts) > 1:
            arrival_s, counts = np.transpose(self._counts)
            rate_hz = np.polyfit(arrival_s - arrival_s[0], np.cumsum(counts), 1)[0]
            return Verdict("True rate", f"{rate_hz:.1f} Hz, by the computer's clock")
        if rates_hz := [event.rate_hz for event in self.events if isinstance(event, Ecg)]:
            return Verdict("True rate", f"{rates_hz[-1]:.2f} Hz, by the device's stamps")
        return Verdict("True rate", "none, as the device gives intervals and no ECG", None)

    def _losses(self) -> Verdict:
        signals = [event for event in self.events if isinstance(event, Signal)]
        runs = itertools.groupby(signals, lambda event: event.reason if isinstance(event, Gap) else None)
        reasons = Counter(reason for reason, _ in runs if reason is not None)
        if not reasons:
            return Verdict("Losses", f"none in {self.timeline.end_s:.0f} s")
        lost_s = sum(event.end_s - event.start_s for event in signals if isinstance(event, Gap))
        listed = ", ".join(f"{reason}: {count}" for reason, count in reasons.items())
        text = (
            f"{lost_s:.1f} of {self.timeline.end_s:.0f} s ({listed}). Move closer, and check the electrodes."
        )
        return Verdict("Losses", text, False)

    def _stamps(self) -> Verdict:
        """A loss makes a step between stamps too long. A stamp that is astray makes one too short as well."""
        if len(self._stamps_seen) < 2:
            return Verdict("Stamps", "the device sends none", None)
        pairs = list(itertools.pairwise(self._stamps_seen))
        steps_s = np.array([(later.last_ns - earlier.last_ns) / 1e9 for earlier, later in pairs])
        counts = np.array([len(later.values) for _, later in pairs])
        if astray := np.count_nonzero(steps_s < counts * np.median(steps_s / counts) - STAMP_SLACK_S):
            text = f"{astray} of {len(self._stamps_seen)} are early, late, repeated or out of order."
            return Verdict("Stamps", text, False)
        return Verdict("Stamps", f"all {len(self._stamps_seen)} are in order")

    def _contact(self) -> Verdict:
        touches = [event.touching for event in self.events if isinstance(event, Contact)]
        if not touches:
            return Verdict("Contact", "the device does not tell", None)
        if all(touches):
            return Verdict("Contact", "on the skin throughout")
        return Verdict(
            "Contact",
            f"times lost: {touches.count(False)}. Moisten the electrodes, and tighten the strap.",
            False,
        )

    def _beats(self) -> Verdict:
        pipeline = Pipeline(Settings())
        beats = Output.join([*map(pipeline.push, self.events), pipeline.finish()]).beats
        rr_ms = beats["rr_ms"][np.isfinite(beats["rr_ms"])]
        if not len(rr_ms):
            return Verdict("Beats", "no usable interval. Check the electrodes, and keep still.", False)
        share = float(np.mean(beats["quality"] == "good"))
        text = f"{len(beats['quality'])}, at {60_000 / np.median(rr_ms):.0f} bpm; {share:.0%} of them good"
        if share < LEAST_GOOD_BEATS:
            return Verdict("Beats", f"{text}. Check the electrodes, and keep still.", False)
        return Verdict("Beats", text)
