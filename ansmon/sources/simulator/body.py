"""Heartbeats from sympathetic and vagal input, with a baroreflex and breathing.

The sinus node integrates a rate and fires each time the integral passes one. That rate is an intrinsic
rate times a sympathetic and a vagal factor. The vagus acts within a beat and is gated by breathing; the
sympathetic nerves act late and slowly, so that their loop through blood pressure rings near 0.1 Hz.
The constants give a plausible young adult. They were not fitted to a recording.
"""

import math
import random
from collections import deque
from dataclasses import dataclass

STEP_S = 0.05
INTRINSIC_BPM = 100.0
SYMPATHETIC_DELAY_S = 2.5


@dataclass(frozen=True)
class Drive:
    """What posture and activity ask of the body. The defaults are supine rest."""

    sympathetic: float = 0.2
    """Tone, 0 to 1."""
    vagal: float = 0.72
    breathing_hz: float = 0.26
    breathing_depth: float = 1.0
    settling_s: float = 5.0
    """How fast the body gets there."""


REST = Drive()
UPRIGHT = Drive(sympathetic=0.55, vagal=0.59, breathing_depth=0.4)


class Body:
    def __init__(self, seed: int) -> None:
        self._gauss = random.Random(seed).gauss
        self._steps = 0
        self._sympathetic_tone, self._vagal_tone = REST.sympathetic, REST.vagal
        self._depth = REST.breathing_depth
        self._nerve = deque([0.0] * round(SYMPATHETIC_DELAY_S / STEP_S))
        self._vessels = self._pressure = self._noradrenaline = self._drift = self._haste = 0.0
        self._acetylcholine = REST.vagal
        self._breath_phase = 0.0
        self._node = 0.5
        self.breath = 0.0
        """Lung volume about its mean; ±1 at rest."""

    @property
    def time_s(self) -> float:
        return self._steps * STEP_S

    def step(self, drive: Drive) -> float | None:
        """Go on by STEP_S, and return the time of the beat in that step, if there is one."""
        self._sympathetic_tone += _towards(self._sympathetic_tone, drive.sympathetic, drive.settling_s)
        self._vagal_tone += _towards(self._vagal_tone, drive.vagal, drive.settling_s)
        self._depth += _towards(self._depth, drive.breathing_depth, drive.settling_s)

        self._haste += self._wander(self._haste, 6.0)
        self._breath_phase += 2 * math.pi * drive.breathing_hz * (1 + 0.12 * self._haste) * STEP_S
        self.breath = self._depth * math.sin(self._breath_phase)

        # Low pressure raises sympathetic firing, which tightens the vessels some seconds later.
        self._nerve.append(-math.tanh(self._pressure) * (1.5 + 1.5 * self._sympathetic_tone))
        firing = self._nerve.popleft()
        self._vessels += _towards(self._vessels, firing, 2.0)
        self._pressure += _towards(self._pressure, self._vessels + self._gauss(0, 1.6), 1.5)
        self._noradrenaline += _towards(self._noradrenaline, firing * self._sympathetic_tone, 4.0)

        self._drift += self._wander(self._drift, 25.0)
        gate = 1 - 0.02 * self.breath + 0.08 * self._pressure + 0.015 * self._drift
        gate += self._gauss(0, 0.16 * self._vagal_tone**3 * min(self._depth, 1.0))
        self._acetylcholine += _towards(self._acetylcholine, self._vagal_tone * gate, 0.2)

        sympathetic = 1 + 0.45 * (self._sympathetic_tone + 0.4 * self._noradrenaline)
        rate_hz = INTRINSIC_BPM / 60 * sympathetic * (1 - 0.6 * self._acetylcholine)
        self._node += rate_hz * STEP_S
        self._steps += 1
        if self._node < 1:
            return None
        self._node -= 1
        return self.time_s - self._node / rate_hz

    def _wander(self, value: float, memory_s: float) -> float:
        """The next change of a random drift with unit variance."""
        return _towards(value, 0, memory_s) + self._gauss(0, math.sqrt(2 * STEP_S / memory_s))


def _towards(value: float, target: float, time_constant_s: float) -> float:
    return (target - value) * STEP_S / time_constant_s
