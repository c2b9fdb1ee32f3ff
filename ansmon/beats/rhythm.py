"""When frames cannot be believed: noise, too many faults, or a rhythm that the sinus node does not set."""

from ansmon.kernel import State, kernel

# Noise. One noisy beat spoils NOISE_BASE_S + NOISE_STEP_S; each further one adds a step, up to NOISE_MOST_S.
NOISE_BASE_S, NOISE_STEP_S, NOISE_MOST_S = 0.5, 2.0, 8.0

# Faults: beats that were repaired or left out, or whose shape is unusual.
BURST_BEATS, BURST_FAULTS = 8, 3  # three cycles of bigeminy or trigeminy
LONG_BEATS, LONG_FAULTS = 32, 7  # more than one beat in five
CALM_BEATS, CALM_FAULTS, CALM_LONG_FAULTS = 12, 1, 5  # what ends the stretch

# Disorder. A jump is a change of heart rate, not of interval, because a healthy heart varies widely
# only while it is slow. Breathing moves the rate in runs, so the changes must often turn as well.
JUMP_HZ = 0.15  # 9 bpm
JUMP_SHARE = 0.08  # and this share of the interval, which timing error at a fast rate does not reach
DISORDER_BEATS = 24
DISORDER_JUMPS, DISORDER_TURNS, CALM_JUMPS = 14, 12, 6

RHYTHM_FIELDS = [
    ("noisy_until_s", "f8"),
    ("faults", "i8"),  # one bit a beat, the newest lowest
    ("jumps", "i8"),
    ("turns", "i8"),
    ("previous_rr_s", "f8"),
    ("previous_change_s", "f8"),
    ("faulty", "?"),
    ("disordered", "?"),
]


@kernel
def note_noise(state: State, time_s: float, lasted_s: float) -> None:
    """Put off the next good frame, for noise at `time_s` that has gone on for `lasted_s`."""
    until_s = max(state.noisy_until_s, time_s + NOISE_BASE_S) + max(NOISE_STEP_S, lasted_s)
    state.noisy_until_s = min(until_s, time_s + NOISE_MOST_S)


@kernel
def note_beat(state: State, rr_s: float, fault: bool) -> None:
    """Judge the rhythm anew after a beat. `rr_s` is NaN unless the beat ends a normal interval."""
    jump = turn = fault
    if rr_s > 0.0:
        if state.previous_rr_s > 0.0:
            change_s = rr_s - state.previous_rr_s
            jump = abs(change_s) > max(JUMP_HZ * state.previous_rr_s, JUMP_SHARE) * rr_s
            turn = change_s * state.previous_change_s < 0.0
            state.previous_change_s = change_s
        state.previous_rr_s = rr_s
    state.faults = _shifted(state.faults, fault)
    state.jumps = _shifted(state.jumps, jump)
    state.turns = _shifted(state.turns, turn)

    faults = _count(state.faults, LONG_BEATS)
    if _count(state.faults, BURST_BEATS) >= BURST_FAULTS or faults >= LONG_FAULTS:
        state.faulty = True
    elif _count(state.faults, CALM_BEATS) <= CALM_FAULTS and faults <= CALM_LONG_FAULTS:
        state.faulty = False

    jumps = _count(state.jumps, DISORDER_BEATS)
    if jumps >= DISORDER_JUMPS and _count(state.turns, DISORDER_BEATS) >= DISORDER_TURNS:
        state.disordered = True
    elif jumps <= CALM_JUMPS:
        state.disordered = False


@kernel
def is_irregular(state: State) -> bool:
    """Whether the indices mean nothing in the present rhythm."""
    return bool(state.faulty or state.disordered)


@kernel
def _shifted(bits: int, newest: bool) -> int:
    return (bits & (2**62 - 1)) << 1 | (1 if newest else 0)


@kernel
def _count(bits: int, beats: int) -> int:
    """How many of the last `beats` bits are set."""
    bits &= (1 << beats) - 1
    count = 0
    while bits:
        bits &= bits - 1
        count += 1
    return count
