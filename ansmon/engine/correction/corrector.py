"""Streaming beat correction: findings in; labelled beats, usable intervals and the frames' quality out.

Findings wait in a short queue behind the anchor, the last beat decided. Every decision rests on the findings up to
a deadline that the beats alone fix, so the way in which input is chunked cannot change it.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ansmon.core.codes import LONGEST_INTERVAL_S, Codes, Finding, Floats, Label, Quality
from ansmon.core.kernel import State, kernel, new_state
from ansmon.engine.correction.inner import inner
from ansmon.engine.correction.interval_model import (
    LAST_S,
    MODEL_FIELDS,
    SHORTEST_INTERVAL_S,
    expected_s,
    extend,
    learn,
    restart,
)
from ansmon.engine.correction.repairs import (
    GIVES,
    LOOKAHEAD,
    NORMAL,
    REPAIR_FIELDS,
    TAKES,
    WILD,
    explain,
    is_doubtful,
    is_too_soon,
)
from ansmon.engine.correction.rhythm import RHYTHM_FIELDS, is_amid_noise, is_irregular, note_beat, note_noise

HORIZON_SHARE = 0.7  # frames run on for this share of the expected interval, then wait for the beat
ECG_WAIT_S = 3.0  # the longest that frames are held; the detector may add 1.9 s
# A source of intervals speaks only at a beat, so the first beat past ENOUGH ends the wait, or in a gap WAIT.
INTERVAL_ENOUGH_S, INTERVAL_WAIT_S = 2.0, 4.5
# Such a source cannot tell lost beats from a pause, so a gap of up to this length may yet be filled.
INTERVAL_GAP_S = 4.0
STALE_S = 5.0  # after so long a break the rate may be another
LOCKED_DECISIONS, LOCKED_RATIO = 2, 1.2  # so many repairs in a row of intervals so alike: the model is wrong
USUAL_S = 0.8  # stands for the old rate before the first beats
MEAN_GAIN = 0.125

_STATE = np.dtype(
    [
        *MODEL_FIELDS,
        *REPAIR_FIELDS,
        *RHYTHM_FIELDS,
        ("repair", "?"),
        ("from_ecg", "?"),
        ("times_s", "f8", (LOOKAHEAD + 1,)),  # the queue, beside `findings`
        ("waiting", "i8"),
        ("anchor_s", "f8"),  # infinite when there is none, as is the horizon
        ("anchor_clean", "?"),
        ("horizon_s", "f8"),
        ("noise_from_s", "f8"),  # infinite unless the last finding was NOISE
        ("modelled_s", "f8"),  # the end of the last interval that the model took in
        ("repairs_in_row", "i8"),
        ("shortest_s", "f8"),  # of the measured intervals in that row
        ("longest_s", "f8"),
        ("mean_gap_s", "f8"),  # of the last few measured intervals, whatever they were
        ("used_s", "f8"),  # the last corrected time given out
        ("quality", "u1"),
        ("beats_out", "i8"),
        ("changes_out", "i8"),
    ],
    align=True,
)
_BEAT = np.dtype(
    [("time_s", "f8"), ("corrected_s", "f8"), ("rr_s", "f8"), ("label", "u1"), ("quality", "u1")], align=True
)
_CHANGE = np.dtype([("time_s", "f8"), ("quality", "u1")], align=True)
_MOST_BEATS_A_FINDING = int(GIVES.max())

RecordArray = NDArray[np.void]


@dataclass(frozen=True)
class Corrected:
    """The beats decided in one call, in order, and the changes in the frames' quality."""

    time_s: Floats
    """As detected; NaN for an inserted beat."""
    corrected_s: Floats
    """As used, strictly increasing; NaN for a removed beat."""
    rr_s: Floats
    """The interval that ends at `corrected_s`; NaN where the estimators must not use it."""
    label: Codes
    quality: Codes
    """The beat's own: GOOD, NOISY or IRREGULAR."""
    change_s: Floats
    change: Codes
    """The frames' quality from `change_s` (inclusive) to the next change; NO_SIGNAL before the first."""
    settled_s: float
    """Every later `corrected_s` and `change_s` lies strictly after this."""


class Corrector:
    """Repairs extra, missed, misplaced and ectopic beats, and judges the signal and the rhythm.

    With `repair=False` beats pass as they came, and quality is judged the same way. Without `from_ecg`,
    each beat waits for the next, since nothing keeps an extra beat from lying just before a real one.
    """

    def __init__(self, *, repair: bool, from_ecg: bool) -> None:
        self._state = state = new_state(_STATE)
        state.repair, state.from_ecg = repair, from_ecg
        state.anchor_s = state.horizon_s = state.noise_from_s = math.inf
        state.noisy_until_s = state.modelled_s = state.used_s = -math.inf
        state.quality = Quality.NO_SIGNAL
        self._settled_s = -math.inf

    def push(self, time_s: Floats, findings: Codes, settled_s: float) -> Corrected:
        """Take findings at increasing times, with the promise that every later one lies after `settled_s`."""
        return self._advance(time_s, findings, settled_s, ended=False)

    def finish(self, end_s: float) -> Corrected:
        """Decide every waiting beat: the input ends at `end_s`."""
        return self._advance(np.empty(0), np.empty(0, np.uint8), end_s, ended=True)

    def _advance(self, time_s: Floats, findings: Codes, settled_s: float, *, ended: bool) -> Corrected:
        if len(time_s) != len(findings):
            raise ValueError(f"{len(time_s)} times came with {len(findings)} findings")
        most = _MOST_BEATS_A_FINDING * (len(time_s) + LOOKAHEAD + 1)
        beats, changes = np.empty(most, _BEAT), np.empty(most, _CHANGE)
        times, codes = np.array(time_s, np.float64), np.array(findings, np.uint8)
        beat_count, change_count, held_s = _run(
            self._state, times, codes, float(settled_s), ended, beats, changes
        )
        if not ended:
            settled_s = min(settled_s, math.nextafter(held_s, -math.inf))
        self._settled_s = max(self._settled_s, float(settled_s))
        beats, changes = beats[:beat_count], changes[:change_count]
        return Corrected(
            time_s=beats["time_s"].copy(),
            corrected_s=beats["corrected_s"].copy(),
            rr_s=beats["rr_s"].copy(),
            label=beats["label"].copy(),
            quality=beats["quality"].copy(),
            change_s=changes["time_s"].copy(),
            change=changes["quality"].copy(),
            settled_s=self._settled_s,
        )


@kernel
def _run(
    state: State,
    times_s: Floats,
    findings: Codes,
    settled_s: float,
    ended: bool,
    beats: RecordArray,
    changes: RecordArray,
) -> tuple[int, int, float]:
    """Return the numbers of beats and changes written, and the time from which frames are held."""
    state.beats_out = state.changes_out = 0
    for index in range(len(times_s) + 1):
        last = index == len(times_s)
        now_s = settled_s if last else times_s[index]
        # Deadlines that passed before a finding are met without it.
        while _step(state, now_s, ended and last, beats, changes):
            pass
        if not last:
            state.times_s[state.waiting], state.findings[state.waiting] = now_s, findings[index]
            state.waiting += 1
    return state.beats_out, state.changes_out, _held_s(state)


@inner
def _held_s(state: State) -> float:
    """The earliest time that the next decision can touch."""
    held_s: float = min(state.horizon_s, state.times_s[0]) if state.waiting else state.horizon_s
    return held_s


@inner
def _step(state: State, now_s: float, ended: bool, beats: RecordArray, changes: RecordArray) -> bool:
    """Make the next decision, if the findings before `now_s` allow it."""
    held_s = _held_s(state)
    may_fill = not state.from_ecg and not (state.waiting and state.findings[0] > Finding.ODD_BEAT)
    longest_s = INTERVAL_GAP_S if may_fill and state.anchor_clean else LONGEST_INTERVAL_S
    if (state.times_s[0] if state.waiting else now_s) - state.anchor_s > longest_s:
        _lose_signal(state, held_s, changes)
        return True
    if not state.waiting:
        return False
    if state.findings[0] > Finding.ODD_BEAT or not state.anchor_clean:
        _take_break(state, held_s, beats, changes)
        return True

    count, last_s = 0, state.anchor_s
    while count < state.waiting and state.findings[count] <= Finding.ODD_BEAT:
        state.gaps_s[count] = max(state.times_s[count] - last_s, 1e-9)
        last_s = state.times_s[count]
        count += 1
    deadline_s = held_s + (ECG_WAIT_S if state.from_ecg else INTERVAL_WAIT_S)
    complete = count == LOOKAHEAD or count < state.waiting
    complete |= not state.from_ecg and last_s > held_s + INTERVAL_ENOUGH_S
    due = complete or ended or now_s > deadline_s
    if not (due or state.from_ecg or count > 1):
        return False

    explanation = NORMAL
    if state.track[LAST_S] == 0.0 or is_doubtful(state, count):
        if not due:
            return False
        _check_model(state, count)
        silence_s = 0.0 if complete else min(now_s, deadline_s) - last_s
        explanation = explain(state, count, silence_s, state.horizon_s - state.anchor_s, is_irregular(state))
    if explanation == NORMAL and state.gaps_s[0] < SHORTEST_INTERVAL_S:
        explanation = WILD
    if state.gaps_s[0] > LONGEST_INTERVAL_S and GIVES[explanation] <= TAKES[explanation]:
        _lose_signal(state, held_s, changes)
    elif not TAKES[explanation] > GIVES[explanation] == 1 and is_too_soon(state, state.gaps_s[0]):
        _remove_first(state, beats)
    else:
        _take_beats(state, explanation, held_s, beats, changes)
    return True


@inner
def _lose_signal(state: State, held_s: float, changes: RecordArray) -> None:
    _change(state, changes, held_s, Quality.NO_SIGNAL.value)
    state.anchor_s = state.horizon_s = math.inf
    state.anchor_clean = False


@inner
def _remove_first(state: State, beats: RecordArray) -> None:
    """Remove a beat that cannot be real, and leave the interval around it to be judged like any other."""
    time_s = state.times_s[0]
    note_beat(state, math.nan, math.nan, True, False)
    if state.repair:
        _write(state, beats, time_s, math.nan, Label.EXTRA.value, False)
    else:
        _write(state, beats, time_s, time_s, Label.NORMAL.value, state.quality == Quality.GOOD)
    _drop(state, 1)


@inner
def _check_model(state: State, count: int) -> None:
    """Start the model again if it is locked on a wrong rate; if empty or stale, from the median interval."""
    gap_s = state.gaps_s[0]
    alike = max(state.longest_s, gap_s) < LOCKED_RATIO * min(state.shortest_s, gap_s)
    if state.repairs_in_row >= LOCKED_DECISIONS and alike:
        restart(state.track, gap_s)
    elif is_irregular(state):
        # In bigeminy the short and the long interval are both wrong, and their mean is right.
        if not state.mean_gap_s / LOCKED_RATIO < state.track[LAST_S] < state.mean_gap_s * LOCKED_RATIO:
            restart(state.track, state.mean_gap_s)
    elif state.anchor_s - state.modelled_s > STALE_S:
        median_s, least = gap_s, math.inf
        for index in range(count):
            distance = 0.0
            for other in range(count):
                distance += abs(state.gaps_s[index] - state.gaps_s[other])
            # Of two middle values, the one nearer the old rate.
            distance += 1e-3 * abs(state.gaps_s[index] - (state.track[LAST_S] or USUAL_S))
            if distance < least:
                median_s, least = state.gaps_s[index], distance
        restart(state.track, median_s)


@inner
def _take_break(state: State, held_s: float, beats: RecordArray, changes: RecordArray) -> None:
    """Take a finding that ends no interval: noise, loss, a noisy beat, or the first beat after one of those."""
    time_s, finding = state.times_s[0], state.findings[0]
    if state.noise_from_s < time_s:
        note_noise(state, time_s, time_s - state.noise_from_s)
    elif finding == Finding.NOISY_BEAT:
        note_noise(state, time_s, 0.0)
    state.noise_from_s = time_s if finding == Finding.NOISE else math.inf
    if finding == Finding.LOST:
        _change(state, changes, held_s, Quality.NO_SIGNAL.value)
    elif finding == Finding.NOISE or time_s < state.noisy_until_s:
        _change(state, changes, held_s, Quality.NOISY.value)
    state.anchor_clean = finding <= Finding.ODD_BEAT
    if finding > Finding.NOISY_BEAT:
        state.anchor_s = state.horizon_s = math.inf
    else:
        _write(state, beats, time_s, time_s, Label.NORMAL.value, False)
        if finding == Finding.NOISY_BEAT:
            beats[state.beats_out - 1]["quality"] = Quality.NOISY
        _anchor(state, time_s)
    _drop(state, 1)


@inner
def _take_beats(
    state: State, explanation: int, held_s: float, beats: RecordArray, changes: RecordArray
) -> None:
    """Carry out an explanation. The last beat that it takes keeps its time and becomes the anchor."""
    takes, gives = TAKES[explanation], GIVES[explanation]
    end_s = state.times_s[takes - 1]
    _remember(state, explanation)
    if end_s < state.noisy_until_s:
        _change(state, changes, held_s, Quality.NOISY.value)
    elif is_irregular(state):
        _change(state, changes, held_s, Quality.IRREGULAR.value)
    else:
        _change(state, changes, end_s, Quality.GOOD.value)
    usable = state.quality == Quality.GOOD and (gives > 0 or not state.repair)

    if state.repair and gives > 1:
        _write_evenly(state, beats, takes, gives, usable)
    else:
        for index in range(takes - 1):
            time_s = state.times_s[index]
            label = Label.NORMAL if not state.repair else Label.EXTRA if gives else Label.ECTOPIC
            _write(state, beats, time_s, math.nan if label == Label.EXTRA else time_s, label.value, usable)
    early = state.repair and explanation == WILD and state.gaps_s[0] < state.track[LAST_S]
    _write(state, beats, end_s, end_s, Label.ECTOPIC.value if early else Label.NORMAL.value, usable)
    _anchor(state, end_s)
    _drop(state, takes)


@inner
def _write_evenly(state: State, beats: RecordArray, takes: int, gives: int, usable: bool) -> None:
    """Write the beats that divide a span evenly: detected ones at the nearest places, new ones elsewhere."""
    end_s = state.times_s[takes - 1]
    first_s = max(state.anchor_s + (end_s - state.anchor_s) / gives, state.horizon_s)
    piece_s = (end_s - first_s) / (gives - 1)
    moved = 0
    for place in range(gives - 1):
        time_s, corrected_s = state.times_s[moved], first_s + place * piece_s
        spare = gives - place > takes - moved
        if moved == takes - 1 or (spare and time_s > corrected_s + piece_s / 2.0):
            time_s, label = math.nan, Label.MISSED
        else:
            label = Label.ECTOPIC if time_s < corrected_s else Label.MISPLACED
            moved += 1
        _write(state, beats, time_s, corrected_s, label.value, usable)


@inner
def _remember(state: State, explanation: int) -> None:
    """Tell the model and the rhythm rules what the first waiting beats turned out to be."""
    takes, gives = TAKES[explanation], GIVES[explanation]
    end_s = state.times_s[takes - 1]
    if explanation == NORMAL:
        note_beat(
            state,
            state.gaps_s[0],
            expected_s(state, state.track),
            False,
            state.findings[0] == Finding.ODD_BEAT,
        )
        learn(state, state.gaps_s[0])
        state.repairs_in_row = 0
    else:
        if not state.repairs_in_row:
            state.shortest_s, state.longest_s = math.inf, 0.0
        state.repairs_in_row += 1
        for _ in range(gives):
            extend(state.track, (end_s - state.anchor_s) / gives)
        for index in range(takes):
            state.shortest_s = min(state.shortest_s, state.gaps_s[index])
            state.longest_s = max(state.longest_s, state.gaps_s[index])
            note_beat(state, math.nan, math.nan, index < max(takes - 1, 1), False)
    for index in range(takes):
        state.mean_gap_s += (MEAN_GAIN if state.mean_gap_s else 1.0) * (
            state.gaps_s[index] - state.mean_gap_s
        )
    if gives:
        state.modelled_s = end_s


@inner
def _anchor(state: State, time_s: float) -> None:
    state.anchor_s = time_s
    state.horizon_s = time_s + HORIZON_SHARE * expected_s(state, state.track)


@inner
def _drop(state: State, count: int) -> None:
    state.waiting -= count
    for index in range(state.waiting):
        state.times_s[index], state.findings[index] = (
            state.times_s[index + count],
            state.findings[index + count],
        )


@inner
def _write(
    state: State, beats: RecordArray, time_s: float, corrected_s: float, label: int, usable: bool
) -> None:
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
def _change(state: State, changes: RecordArray, time_s: float, quality: int) -> None:
    if quality != state.quality:
        change = changes[state.changes_out]
        change["time_s"], change["quality"] = time_s, quality
        state.changes_out += 1
        state.quality = quality
