"""Writing out the decided beats, and the changes in the frames' quality.

An interval runs from one corrected time to the next, so it spans a removed beat. No beat is moved or inserted
before the horizon, up to which frames may be out already. A quality is written only when it changes.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ansmon.core.codes import LONGEST_INTERVAL_S, Label, Quality
from ansmon.core.kernel import State, inner
from ansmon.engine.correction.rhythm import is_amid_noise, is_irregular

# `Corrected` gives the meaning of these fields.
BEAT_RECORD = np.dtype(
    [("time_s", "f8"), ("corrected_s", "f8"), ("rr_s", "f8"), ("label", "u1"), ("quality", "u1")], align=True
)
CHANGE_RECORD = np.dtype([("time_s", "f8"), ("quality", "u1")], align=True)

RecordArray = NDArray[np.void]


@inner
def write_evenly(state: State, beats: RecordArray, takes: int, gives: int, usable: bool) -> None:
    """Write the beats that divide a span evenly: detected ones at the nearest places, new ones elsewhere."""
    end_s = state.times_s[takes - 1]
    first_s = max(state.anchor_s + (end_s - state.anchor_s) / gives, state.horizon_s)
    piece_s = (end_s - first_s) / (gives - 1)
    moved = 0
    for place in range(gives - 1):
        time_s, corrected_s = state.times_s[moved], first_s + place * piece_s
        none_left_to_move = moved == takes - 1
        places_to_spare = gives - place > takes - moved
        nearer_a_later_place = time_s > corrected_s + piece_s / 2.0
        if none_left_to_move or (places_to_spare and nearer_a_later_place):
            time_s, label = math.nan, Label.MISSED
        else:
            label = Label.ECTOPIC if time_s < corrected_s else Label.MISPLACED
            moved += 1
        write_beat(state, beats, time_s, corrected_s, label.value, usable)


@inner
def write_beat(
    state: State, beats: RecordArray, time_s: float, corrected_s: float, label: int, usable: bool
) -> None:
    """Write one beat, and the interval since the last one used if that is `usable`."""
    beat = beats[state.beats_out]
    state.beats_out += 1
    rr_s = corrected_s - state.used_s
    beat["time_s"], beat["corrected_s"], beat["label"] = time_s, corrected_s, label
    beat["rr_s"] = rr_s if usable and rr_s <= LONGEST_INTERVAL_S else math.nan
    beat["quality"] = Quality.IRREGULAR if is_irregular(state) else Quality.GOOD
    if is_amid_noise(state, state.times_s[0]):
        beat["quality"] = Quality.NOISY
    if not math.isnan(corrected_s):
        state.used_s = corrected_s


@inner
def set_quality(state: State, changes: RecordArray, time_s: float, quality: int) -> None:
    """Give the frames this quality from `time_s` on."""
    if quality != state.quality:
        change = changes[state.changes_out]
        change["time_s"], change["quality"] = time_s, quality
        state.changes_out += 1
        state.quality = quality
