"""When each waiting finding is decided, and what follows from that. `corrector` has the table of rules.

`_step` makes one decision, always about the oldest finding or the silence before it. `run` repeats it until it
has to wait, then queues the next finding.
"""

import math

from ansmon.core.codes import LONGEST_INTERVAL_S, Codes, Finding, Floats, Label, Quality
from ansmon.core.kernel import State, inner, kernel
from ansmon.engine.correction.interval_model import (
    LAST_S,
    SHORTEST_INTERVAL_S,
    expected_s,
    extend,
    learn,
    restart,
)
from ansmon.engine.correction.prematurity import ECTOPIC, LONG_AGO, is_pause, note_change, prematurity
from ansmon.engine.correction.repairs import (
    GIVES,
    INSERTS_BEATS,
    LEAVES_OUT,
    LOOKAHEAD,
    MISTIMES_BEATS,
    NORMAL,
    PAUSE,
    REMOVES_BEATS,
    TAKES,
    WILD,
    explain,
    is_doubtful,
    is_too_soon,
)
from ansmon.engine.correction.rhythm import ABRUPT_SHARE, is_irregular, note_beat, note_interval, note_noise
from ansmon.engine.correction.writing import RecordArray, set_quality, write_beat, write_evenly

HORIZON_SHARE = 0.7  # frames run on for this share of the expected interval, then wait for the beat
ECG_WAIT_S = 3.0  # the longest that frames are held; the detector may add 1.9 s
# A source of intervals speaks only at a beat, so the first beat past ENOUGH ends the wait, or in a gap WAIT.
INTERVAL_ENOUGH_S, INTERVAL_WAIT_S = 2.0, 4.5
# Such a source cannot tell lost beats from a pause, so a gap of up to this length may yet be filled.
INTERVAL_GAP_S = 4.0
STALE_S = 5.0  # after so long a break the heart rate may be another
LOCKED_DECISIONS, LOCKED_RATIO = 2, 1.2  # so many repairs in a row of intervals so alike: the model is wrong
USUAL_S = 0.8  # stands for the old interval before the first beats
DROPPED_RATIO = 1.6  # a pause of so many intervals on a clean ECG is a beat that was blocked
MEAN_GAIN = 0.125


@kernel
def run(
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
    return state.beats_out, state.changes_out, _held_from_s(state)


@inner
def _held_from_s(state: State) -> float:
    """The earliest time that the next decision can touch."""
    held_from_s: float = min(state.horizon_s, state.times_s[0]) if state.waiting else state.horizon_s
    return held_from_s


@inner
def _step(state: State, now_s: float, ended: bool, beats: RecordArray, changes: RecordArray) -> bool:
    """Make the next decision, if the findings before `now_s` allow it."""
    held_from_s = _held_from_s(state)
    next_is_break = state.waiting > 0 and not _is_clean_beat(state.findings[0])
    may_fill_gap = not state.from_ecg and state.anchor_clean and not next_is_break
    since_anchor_s = (state.times_s[0] if state.waiting else now_s) - state.anchor_s
    silent_too_long = since_anchor_s > (INTERVAL_GAP_S if may_fill_gap else LONGEST_INTERVAL_S)
    if silent_too_long:
        _lose_signal(state, held_from_s, changes)
        return True
    if not state.waiting:
        return False
    if next_is_break or not state.anchor_clean:
        _take_break(state, held_from_s, beats, changes)
        return True

    count, last_s = 0, state.anchor_s
    while count < state.waiting and _is_clean_beat(state.findings[count]):
        state.intervals_s[count] = max(state.times_s[count] - last_s, 1e-9)
        last_s = state.times_s[count]
        count += 1
    deadline_s = held_from_s + (ECG_WAIT_S if state.from_ecg else INTERVAL_WAIT_S)
    break_follows = count < state.waiting
    source_has_said_enough = not state.from_ecg and last_s > held_from_s + INTERVAL_ENOUGH_S
    seen_enough = count == LOOKAHEAD or break_follows or source_has_said_enough
    must_decide = seen_enough or ended or now_s > deadline_s
    awaits_next_beat = not state.from_ecg and count == 1
    if awaits_next_beat and not must_decide:
        return False

    explanation = NORMAL
    model_is_empty = state.track[LAST_S] == 0.0
    if model_is_empty or is_doubtful(state, count):
        if not must_decide:
            return False
        _check_model(state, count)
        silence_s = 0.0 if seen_enough else min(now_s, deadline_s) - last_s
        released_s = state.horizon_s - state.anchor_s
        explanation = explain(state, count, silence_s, released_s, state.faulty or state.disordered)

    interval_s = state.intervals_s[0]
    if explanation == NORMAL and (interval_s < SHORTEST_INTERVAL_S or prematurity(state, count) == ECTOPIC):
        explanation = WILD
    elif explanation == NORMAL and is_pause(state):
        explanation = PAUSE
    leaves_gap_unfilled = interval_s > LONGEST_INTERVAL_S and not INSERTS_BEATS[explanation]
    keeps_a_false_beat = is_too_soon(state, interval_s) and not REMOVES_BEATS[explanation]
    if leaves_gap_unfilled:
        _lose_signal(state, held_from_s, changes)
    elif keeps_a_false_beat:
        _remove_first(state, beats)
    else:
        _take_beats(state, explanation, held_from_s, beats, changes)
    return True


@inner
def _is_clean_beat(finding: int) -> bool:
    """Whether a finding can begin or end a usable interval. Any other is a break."""
    return finding == Finding.BEAT or finding == Finding.ODD_BEAT


@inner
def _lose_signal(state: State, held_from_s: float, changes: RecordArray) -> None:
    set_quality(state, changes, held_from_s, Quality.NO_SIGNAL.value)
    state.anchor_s = state.horizon_s = math.inf
    state.anchor_clean = False


@inner
def _remove_first(state: State, beats: RecordArray) -> None:
    """Remove a beat that cannot be real, and leave the interval around it to be judged like any other."""
    time_s = state.times_s[0]
    note_beat(state, math.nan, math.nan, fault=True, odd=False)
    if state.repair:
        write_beat(state, beats, time_s, math.nan, Label.EXTRA.value, False)
    else:
        write_beat(state, beats, time_s, time_s, Label.NORMAL.value, state.quality == Quality.GOOD)
    _drop(state, 1)


@inner
def _check_model(state: State, count: int) -> None:
    """Start the model again if it is locked on a wrong heart rate; if empty or stale, from the median."""
    interval_s = state.intervals_s[0]
    alike = max(state.longest_s, interval_s) < LOCKED_RATIO * min(state.shortest_s, interval_s)
    locked = state.repairs_in_row >= LOCKED_DECISIONS and alike
    empty_or_stale = state.anchor_s - state.modelled_s > STALE_S
    if locked:
        restart(state.track, interval_s)
    elif is_irregular(state):
        # In bigeminy the short and the long interval are both wrong, and their mean is right.
        mean_s = state.mean_interval_s
        near_mean = mean_s / LOCKED_RATIO < state.track[LAST_S] < mean_s * LOCKED_RATIO
        if not near_mean:
            restart(state.track, mean_s)
    elif empty_or_stale:
        median_s, least = interval_s, math.inf
        for index in range(count):
            distance = 0.0
            for other in range(count):
                distance += abs(state.intervals_s[index] - state.intervals_s[other])
            # Of two middle values, the one nearer the old interval.
            distance += 1e-3 * abs(state.intervals_s[index] - (state.track[LAST_S] or USUAL_S))
            if distance < least:
                median_s, least = state.intervals_s[index], distance
        # Of only two, the one that is far shorter is ectopic: a clean ECG hides no beat in the other.
        if state.from_ecg and count == 2 and median_s < ABRUPT_SHARE * max(interval_s, state.intervals_s[1]):
            median_s = max(interval_s, state.intervals_s[1])
        restart(state.track, median_s)


@inner
def _take_break(state: State, held_from_s: float, beats: RecordArray, changes: RecordArray) -> None:
    """Take a finding that ends no interval: noise, loss, a noisy beat, or the first beat after one of those."""
    time_s, finding = state.times_s[0], state.findings[0]
    follows_noise = state.noise_from_s < time_s
    if follows_noise:
        note_noise(state, time_s, time_s - state.noise_from_s)
    elif finding == Finding.NOISY_BEAT:
        note_noise(state, time_s, 0.0)
    state.noise_from_s = time_s if finding == Finding.NOISE else math.inf
    if finding == Finding.LOST:
        set_quality(state, changes, held_from_s, Quality.NO_SIGNAL.value)
    elif finding == Finding.NOISE or time_s < state.noisy_until_s:
        set_quality(state, changes, held_from_s, Quality.NOISY.value)
    state.anchor_clean, state.since_ectopic = _is_clean_beat(finding), LONG_AGO
    is_beat = state.anchor_clean or finding == Finding.NOISY_BEAT
    if not is_beat:
        state.anchor_s = state.horizon_s = math.inf
    else:
        write_beat(state, beats, time_s, time_s, Label.NORMAL.value, False)
        if finding == Finding.NOISY_BEAT:
            beats[state.beats_out - 1]["quality"] = Quality.NOISY
        _set_anchor(state, time_s)
    _drop(state, 1)


@inner
def _take_beats(
    state: State, explanation: int, held_from_s: float, beats: RecordArray, changes: RecordArray
) -> None:
    """Carry out an explanation. The last beat that it takes keeps its time and becomes the anchor."""
    takes, gives = TAKES[explanation], GIVES[explanation]
    end_s = state.times_s[takes - 1]
    _remember(state, explanation)
    if end_s < state.noisy_until_s:
        set_quality(state, changes, held_from_s, Quality.NOISY.value)
    elif is_irregular(state):
        set_quality(state, changes, held_from_s, Quality.IRREGULAR.value)
    else:
        set_quality(state, changes, end_s, Quality.GOOD.value)
    left_out = state.repair and LEAVES_OUT[explanation]
    # On a clean ECG an extra beat is mostly real, and upsets the interval around it and the next.
    held_ectopic_beat = state.from_ecg and REMOVES_BEATS[explanation]
    usable = state.quality == Quality.GOOD and not (left_out or (state.repair and held_ectopic_beat))

    places_beats = state.repair and gives > 1
    if places_beats:
        write_evenly(state, beats, takes, gives, usable)
    else:
        removed = state.repair and REMOVES_BEATS[explanation]
        label = Label.EXTRA if removed else Label.ECTOPIC if left_out else Label.NORMAL
        for index in range(takes - 1):
            time_s = state.times_s[index]
            write_beat(state, beats, time_s, math.nan if removed else time_s, label.value, usable)
    wild_and_early = explanation == WILD and state.intervals_s[0] < state.track[LAST_S]
    odd_in_a_run = state.findings[takes - 1] == Finding.ODD_BEAT and (takes > 1 or state.since_ectopic == 0)
    last_is_ectopic = wild_and_early or odd_in_a_run
    if last_is_ectopic or held_ectopic_beat:
        state.since_ectopic = 0
    else:
        ends_pause = MISTIMES_BEATS[explanation] and not INSERTS_BEATS[explanation]
        state.since_ectopic = 1 if ends_pause else state.since_ectopic + 1
    last_label = Label.ECTOPIC if state.repair and last_is_ectopic else Label.NORMAL
    write_beat(state, beats, end_s, end_s, last_label.value, usable)
    _set_anchor(state, end_s)
    _drop(state, takes)


@inner
def _remember(state: State, explanation: int) -> None:
    """Tell the model and the rhythm rules what the first waiting beats turned out to be."""
    takes, gives = TAKES[explanation], GIVES[explanation]
    end_s = state.times_s[takes - 1]
    # A repair that keeps the rhythm's count makes no chaos.
    for index in range(gives or takes):
        note_interval(state, (end_s - state.anchor_s) / gives if gives else state.intervals_s[index])
    if explanation == NORMAL:
        odd = state.findings[0] == Finding.ODD_BEAT
        note_beat(state, state.intervals_s[0], expected_s(state, state.track), fault=False, odd=odd)
        note_change(state, state.intervals_s[0])
        learn(state, state.intervals_s[0])
        state.repairs_in_row = 0
    elif explanation == PAUSE:
        note_beat(state, math.nan, math.nan, fault=False, odd=False)
    else:
        if not state.repairs_in_row:
            state.shortest_s, state.longest_s = math.inf, 0.0
        state.repairs_in_row += 1
        for _ in range(gives):
            extend(state.track, (end_s - state.anchor_s) / gives)
        for index in range(takes):
            state.shortest_s = min(state.shortest_s, state.intervals_s[index])
            state.longest_s = max(state.longest_s, state.intervals_s[index])
            at_fault = takes == 1 or index < takes - 1  # the last of several only ends the repair
            note_beat(state, math.nan, math.nan, fault=at_fault, odd=False)
        is_lone_pause = explanation == WILD and state.from_ecg and state.waiting > 1
        if is_lone_pause and state.intervals_s[0] > DROPPED_RATIO * state.track[LAST_S]:
            note_beat(state, math.nan, math.nan, fault=True, odd=False)  # for the beat that never came
    for index in range(takes):
        gain = MEAN_GAIN if state.mean_interval_s else 1.0
        state.mean_interval_s += gain * (state.intervals_s[index] - state.mean_interval_s)
    if not LEAVES_OUT[explanation]:
        state.modelled_s = end_s


@inner
def _set_anchor(state: State, time_s: float) -> None:
    state.anchor_s = time_s
    state.horizon_s = time_s + HORIZON_SHARE * expected_s(state, state.track)


@inner
def _drop(state: State, count: int) -> None:
    """Take the oldest findings off the queue."""
    state.waiting -= count
    for index in range(state.waiting):
        state.times_s[index] = state.times_s[index + count]
        state.findings[index] = state.findings[index + count]
