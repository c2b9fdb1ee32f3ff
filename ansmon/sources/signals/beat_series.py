"""From a file's intervals or beat times to beats, with every drop-out as a gap."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ansmon.core.codes import Flags, Floats
from ansmon.core.events import Event, Marker, Notice
from ansmon.core.input import Channel, Input
from ansmon.core.limits import MOST_BEATS, check_length
from ansmon.errors import InputError
from ansmon.sources.signals.timing import beat_events, near_markers, with_markers

SHORTEST_STEP_S = 1e-4
USUAL_INTERVAL_S = (0.15, 5.0)
"""The range in which the median interval must lie. It spans less than the factor between s and ms."""
SENTINELS = (0, -1, -9, -99, -999, -9999, 9999, 32767, 65535, 99999)
"""What programs write for an interval that they did not measure."""
STAMP_WINDOW = 30
"""Intervals arrive late and in batches. Among so many, one has arrived with next to no delay."""
LEAST_DROP_OUT_S = 1.5
"""A strap reports once a second, so its stamps cannot show a shorter one."""
LEAST_EXACT_DROP_OUT_S = 0.2
EXACT_STAMP_ERROR_S = 0.002
MOST_BEAT_STAMP_ERROR_S = 0.01
"""Stamps that fit worse are those of arrival. A Finapres rounds its intervals to 5 ms, but not its stamps."""
COARSEST_STAMP_S = 15
OF_A_PULSE = "These seem to be the intervals of a pulse wave, which vary otherwise than the ECG's."


@dataclass(frozen=True)
class BeatSeries:
    time_s: Floats
    breaks: Flags | None = None
    """For each step between two beats, whether it is a gap."""
    notices: tuple[str, ...] = ()
    row_s: Floats | None = None
    """For intervals, the signal time at which each ends."""


def from_detections(time_s: Floats) -> BeatSeries:
    """A beat that was annotated twice, as on two leads, counts once."""
    ordered = np.sort(time_s)
    return BeatSeries(ordered[np.diff(ordered, prepend=-np.inf) >= SHORTEST_STEP_S])


def from_intervals(
    path: Path,
    rr_s: Floats,
    stamps_s: Floats | None = None,
    rejected: Flags | None = None,
    keep_axis: bool = False,
) -> BeatSeries:
    """Add intervals up, from a first beat at 0 s or, with `keep_axis`, on the axis of the stamps.

    NaN is an interval of unknown length. It becomes a gap as long as the stamps show, or else as the median
    interval. A `rejected` interval becomes a gap of its own length.
    """
    known = rr_s >= SHORTEST_STEP_S
    if known.sum() < 2:
        raise InputError(f"{path} holds fewer than two intervals. Give a longer recording.")
    usual_s = float(np.median(rr_s[known]))
    if not USUAL_INTERVAL_S[0] <= usual_s <= USUAL_INTERVAL_S[1]:
        raise InputError(f"The median interval of {path} is {usual_s:g} s. Check the file and its --unit.")
    if stamps_s is not None and np.mean(np.sign(np.diff(stamps_s))) < 0:
        raise InputError(f"The rows of {path} run backwards in time. Sort them, the oldest first.")
    if stamps_s is not None and _are_idle(rr_s, stamps_s, known):
        kept = None if rejected is None else rejected[known]
        series = from_intervals(path, rr_s[known], stamps_s[known], kept, keep_axis)
        assert series.row_s is not None
        notice = f"Rows of {path.name} without an interval are no gaps, as the times show: {np.sum(~known)}."
        row_s = series.row_s[np.maximum(np.cumsum(known) - 1, 0)]
        return replace(series, notices=(notice, *series.notices), row_s=row_s)
    notices = []
    if unknown := int((~known).sum()):
        notices.append(f"Zero or missing intervals in {path.name} count as gaps: {unknown}.")
    steps_s = np.where(known, rr_s, usual_s)
    usable = known if rejected is None else known & ~rejected
    lost_s, origin_s = np.zeros(len(rr_s)), 0.0
    if stamps_s is not None:
        stamps_s, error_s = _ends(steps_s, stamps_s, known)
        exact = error_s < EXACT_STAMP_ERROR_S
        unlike = _disagreements(stamps_s, steps_s, known) if exact else 0
        if unlike:
            notices.append(
                f"In {unlike} rows of {path.name} the times disagree with the intervals, as when only the "
                "intervals were corrected. The intervals are used."
            )
        if exact and keep_axis and not unlike:
            return _on_stamps(stamps_s, steps_s, usable, notices)
        measured_s = np.where(known, rr_s, SHORTEST_STEP_S * 10)
        found_s = _drop_outs(measured_s, stamps_s, error_s)
        if found_s is not None:
            steps_s, lost_s = measured_s, found_s
            notices += _compare(path, steps_s, lost_s, stamps_s)
            origin_s = float(stamps_s[0] - steps_s[0]) if keep_axis else 0.0
        elif np.ptp(stamps_s) or steps_s.sum() > 60:
            notices.append(f"The time stamps of {path.name} are too coarse to show drop-outs.")
    return _added_up(origin_s, lost_s, steps_s, usable, notices)


def _are_idle(rr_s: Floats, stamps_s: Floats, known: Flags) -> bool:
    """Whether the rows without an interval only say that no beat fell: the stamps leave no time for lost ones."""
    rows = np.flatnonzero(~known)
    if len(rows) < 10 or np.mean(stamps_s[rows] > stamps_s[rows - 1]) < 0.5:  # stamps that are only a sum
        return False
    needed_s = np.interp(rows, np.flatnonzero(known), rr_s[known]).sum()
    return bool(abs(np.ptp(stamps_s) - rr_s[known].sum()) < needed_s / 2)


def _added_up(origin_s: float, lost_s: Floats, rr_s: Floats, usable: Flags, notices: list[str]) -> BeatSeries:
    """Each row is two steps, what was lost before its interval and the interval itself."""
    steps_s = np.column_stack([lost_s, rr_s]).ravel()
    real = np.column_stack([np.zeros_like(usable), usable]).ravel()
    ends_s = origin_s + np.cumsum(steps_s)
    edges_s = np.append(origin_s, ends_s[steps_s > 0])
    real = real[steps_s > 0]
    # An edge is a beat if a real interval starts or ends at it.
    starts_real, ends_real = np.append(real, False), np.append(False, real)
    beats = starts_real | ends_real
    return BeatSeries(edges_s[beats], ~ends_real[beats][1:], tuple(notices), row_s=ends_s[1::2])


def _ends(steps_s: Floats, stamps_s: Floats, known: Flags) -> tuple[Floats, float]:
    """When each interval ends, and how far most stamps are off. Those of beats may mark either end of one."""
    both = known[1:] & known[:-1]
    options = [stamps_s, stamps_s + np.where(known, steps_s, 0)]
    excess_s = [(np.diff(ends) - steps_s[1:])[both] for ends in options]
    if not both.any():
        return stamps_s, np.inf
    best = int(np.argmin([np.minimum(np.abs(one), 0.1).mean() for one in excess_s]))
    # A program that writes five digits is exact only at first, which is enough to show which end it stamps.
    inexact = options[best] if np.median(np.abs(excess_s[best][:100])) < EXACT_STAMP_ERROR_S else stamps_s
    # Drop-outs, however many, say nothing against the stamps.
    errors = np.abs(excess_s[best][excess_s[best] <= LEAST_EXACT_DROP_OUT_S])
    if 3 * len(errors) <= both.sum() or np.diff(options[best]).min() < SHORTEST_STEP_S:
        return inexact, np.inf
    error_s = float(np.quantile(errors, 0.9))
    return (options[best], error_s) if error_s < MOST_BEAT_STAMP_ERROR_S else (inexact, np.inf)


def _disagreements(ends_s: Floats, steps_s: Floats, known: Flags) -> int:
    """The steps between stamps that differ from their interval by more than rounding, and are no drop-outs."""
    excess_s = (np.diff(ends_s) - steps_s[1:])[known[1:] & known[:-1]]
    return int(np.count_nonzero((np.abs(excess_s) > 0.005) & (excess_s <= LEAST_EXACT_DROP_OUT_S)))


def _on_stamps(ends_s: Floats, steps_s: Floats, real: Flags, notices: list[str]) -> BeatSeries:
    """Beats at their stamps. After a drop-out, an interval's first beat has no stamp, and is added."""
    starts_s = ends_s - steps_s
    apart = real & (starts_s - np.append(-np.inf, ends_s[:-1]) > LEAST_EXACT_DROP_OUT_S)
    if lost := np.count_nonzero(apart[1:]):
        notices = [*notices, f"The times get ahead of the intervals, which shows drop-outs: {lost}."]
    kept = np.column_stack([apart, np.ones_like(apart)]).ravel()
    breaks = np.column_stack([np.ones_like(real), ~real]).ravel()
    return BeatSeries(
        np.column_stack([starts_s, ends_s]).ravel()[kept], breaks[kept][1:], tuple(notices), ends_s
    )


def _drop_outs(steps_s: Floats, stamps_s: Floats, error_s: float) -> Floats | None:
    """The time lost before each interval: where the clock gets ahead of the intervals' sum, and stays so."""
    ticks_s = np.diff(stamps_s)
    if not (ticks_s > 0).any() or np.median(ticks_s[ticks_s > 0]) > COARSEST_STAMP_S:
        return None
    of_beats = error_s < MOST_BEAT_STAMP_ERROR_S
    least_s = LEAST_EXACT_DROP_OUT_S if of_beats else LEAST_DROP_OUT_S
    window = 3 if error_s < EXACT_STAMP_ERROR_S else STAMP_WINDOW  # a prompt link may stall, and catch up
    lag_s = stamps_s - np.cumsum(steps_s)
    lost_s, since = np.zeros(len(steps_s)), 0
    jumps_s = np.diff(lag_s, prepend=lag_s[0])
    batch_s = 0.0 if of_beats else float(np.quantile(jumps_s, 0.95))
    for row in np.flatnonzero(jumps_s > least_s / 2).tolist():
        before_s = lag_s[max(since, row - window) : row]
        # An exact stamp that comes early, as an uncorrected ectopic beat's does, is not the level to rise from.
        rise_s = lag_s[row : row + window].min() - (before_s.max() if of_beats else before_s.min())
        # The last batch before a drop-out, or before the end, is incomplete, and so seems late as well.
        clear = row + window <= len(lag_s) and jumps_s[row] == jumps_s[row : row + window].max()
        if rise_s > least_s + (0 if clear else batch_s):
            lost_s[row], since = rise_s, row
    return lost_s


def _compare(path: Path, steps_s: Floats, lost_s: Floats, stamps_s: Floats) -> list[str]:
    """What the user should know about how the intervals fit their stamps."""
    total_s, span_s = float(steps_s[1:].sum() + lost_s.sum()), float(stamps_s[-1] - stamps_s[0])
    misfit = f"The intervals of {path.name} add up to {total_s:.0f} s, but its stamps span {span_s:.0f} s."
    ticks_s = np.diff(stamps_s)
    disagree = abs(total_s - span_s) > 0.01 * span_s + 1 + 2 * np.median(ticks_s[ticks_s > 0])
    # A strap reports once a second, and some loggers keep one interval of each report.
    each_second = np.mean(np.abs(ticks_s - 1) < 0.1) > 0.9 and abs(total_s - span_s) > 0.04 * span_s
    ticking = each_second or np.ptp(ticks_s) < 0.003 * ticks_s.mean()
    if total_s > 1.5 * np.ptp(stamps_s) + 30 or (disagree and ticking):
        raise InputError(
            f"{misfit} Give each beat one row: not one a second, nor a resampled series, and no row twice."
        )
    notices = []
    if count := np.count_nonzero(lost_s):
        notices.append(
            f"The time stamps of {path.name} show drop-outs: {count}, of {lost_s.sum():.1f} s in all."
        )
    if disagree and 1.019 * span_s < total_s < 1.029 * span_s:
        notices.append(f"{misfit} If they are in Bluetooth's units of 1/1024 s, divide them by 1.024.")
    elif disagree:
        notices.append(f"{misfit} Beats may be missing or repeated, or the clock was reset.")
    return notices


def check_count(path: Path, beats: int) -> None:
    if beats > MOST_BEATS:
        raise InputError(
            f"{path} holds over {MOST_BEATS:,} beats. Split it or, if it is an ECG, give --rate."
        )


def beats_input(
    path: Path,
    format_name: str,
    chosen: str,
    series: BeatSeries,
    markers: Sequence[Marker] = (),
    notices: Sequence[str] = (),
    channels: tuple[Channel, ...] = (),
) -> Input:
    check_count(path, len(series.time_s))
    if len(series.time_s) < 2:
        raise InputError(f"{path} holds fewer than two usable beats. Give a longer recording.")
    length_s = check_length(float(series.time_s[-1] - series.time_s[0]), path)
    markers, strays = near_markers(markers, float(series.time_s[0]), path)

    def events() -> Iterator[Event]:
        yield from map(Notice, [*notices, *series.notices, *strays])
        yield from with_markers(beat_events(series.time_s, series.breaks), markers)

    return Input(
        name=path.name,
        format=format_name,
        kind="beats",
        events=events,
        chosen=chosen,
        length_s=length_s,
        channels=channels,
    )
