"""Takes pacing spikes out of the ECG before it is filtered, after which they would look like narrow beats.

A spike leaves a calm baseline abruptly, and within about 12 ms it is back and the signal is calm again. No QRS is
that brief. It is replaced by a straight line, so a paced beat is found by its QRS, and a bare spike not at all.
"""

import numpy as np

from ansmon.core.codes import Floats
from ansmon.core.kernel import inner, kernel

LOOKAHEAD_S = 0.016  # from the first slope of a spike to the last that has to be calm; it adds to the lag
CALM_BEFORE = 5.0  # the first slope is this many times any in the 30 ms before
CALM_AFTER = 3.0  # the steepest is this many times the last, which may hold an overshoot, and the net rise
WORD = 8  # flags in a 64-bit word, which are passed over together


def history(lookahead: int) -> int:
    """Samples before a slope on which its treatment depends."""
    return 4 * lookahead


@kernel
def remove_spikes(samples: Floats, lookahead: int, largest: float, slopes: Floats) -> None:
    """Level the slopes of each spike. All but the first `history` and the last `lookahead` are then final."""
    onset = lookahead // 4  # samples in which a recorder's own filter lets a spike rise
    count = max(len(samples) - 3 * lookahead - 1, 0)
    # A quick test against four of the earlier slopes, which vectorises and which few samples pass.
    abrupt = np.zeros(count + -count % WORD, np.bool_)
    first = slopes[2 * lookahead + onset + 1 :]
    a, b, c, d = slopes[1:], slopes[lookahead:], slopes[3 * lookahead // 2 :], slopes[2 * lookahead :]
    for i in range(count):
        calm = abs(first[i]) * (1 / CALM_BEFORE)
        abrupt[i] = (abs(a[i]) < calm) & (abs(b[i]) < calm) & (abs(c[i]) < calm) & (abs(d[i]) < calm)
    for word, any_abrupt in enumerate(abrupt.view(np.uint64)):
        if not any_abrupt:
            continue
        for i in range(word * WORD, (word + 1) * WORD):
            start, stop = i + 2 * lookahead, i + 3 * lookahead + 1
            if abrupt[i] and _is_spike(samples, start, stop, lookahead):
                rise = samples[stop] - samples[start]
                if abs(rise) < largest:
                    for k in range(start, stop):
                        slopes[k + 1] = rise / (stop - start)


@inner
def _is_spike(samples: Floats, start: int, stop: int, lookahead: int) -> bool:
    """Whether there is one between these two samples. A missing sample fails every comparison."""
    onset = lookahead // 4
    first = abs(samples[start + onset + 1] - samples[start + onset])
    for k in range(start - 2 * lookahead, start):
        if not CALM_BEFORE * abs(samples[k + 1] - samples[k]) < first:
            return False
    steepest = 0.0
    for k in range(start, stop):
        steepest = max(steepest, abs(samples[k + 1] - samples[k]))
    for k in range(stop - max(onset, 1), stop):
        if not CALM_AFTER * abs(samples[k + 1] - samples[k]) < steepest:
            return False
    return bool(CALM_AFTER * abs(samples[stop] - samples[start]) < steepest)
