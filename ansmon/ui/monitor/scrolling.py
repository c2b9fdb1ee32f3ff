"""An even pace for a trace whose data comes in bursts."""

import math

LAG_S = 0.9
"""How far the display aims to stay behind the data. An H10 sends 0.56 s at a time."""
EASING_S = 3.0
JUMP_S = 3.0


class Scroller:
    def __init__(self) -> None:
        self.shown_s = math.nan

    def advance(self, elapsed_s: float, latest_s: float, speed: float) -> float:
        """Return the time at the right edge: it never goes back, and never passes the data."""
        behind_s = latest_s - LAG_S - self.shown_s
        if math.isinf(speed) or not behind_s < JUMP_S * max(speed, 1):
            self.shown_s = latest_s - LAG_S
        else:
            pace = speed * (1 + behind_s / (EASING_S * max(speed, 1)))
            self.shown_s = min(self.shown_s + elapsed_s * max(pace, 0), latest_s)
        return self.shown_s
