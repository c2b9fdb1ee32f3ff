"""Streaming beat correction: findings in; labelled beats, usable intervals and the frames' quality out.

Findings wait in a short queue behind the anchor, the last beat decided. The state is that of the anchor:

    none    at the start, and after noise or lost signal    `anchor_s` is infinite
    noisy   a NOISY_BEAT, which begins no usable interval   `anchor_s` is finite, and not `anchor_clean`
    clean   a clean beat: BEAT or ODD_BEAT                  `anchor_clean`

The oldest waiting finding moves it, by the first rule that fits:

    Anchor         Next              What is done                                      New anchor
    noisy, clean   nothing for 3 s   frames become NO_SIGNAL                           none
    any            LOST              frames become NO_SIGNAL                           none
    any            NOISE             frames become NOISY                               none
    any            NOISY_BEAT        it is written with no interval; frames NOISY      noisy
    none, noisy    a clean beat      it is written with no interval                    clean
    clean          a clean beat      it is judged, and frames become GOOD, IRREGULAR   clean
                                     or, soon after noise, NOISY

A beat that is judged is accepted if it comes when the model expects it. A doubtful one waits until LOOKAHEAD clean
beats are queued, another kind of finding follows them, or the deadline passes. Then the best explanation is carried
out, and the last beat that it takes is the anchor. A beat too soon to be real is removed, and the anchor stays.
A beat that `prematurity` calls ectopic is never accepted, and nor is the pause after it.

On a source of intervals each beat waits for the next, and a clean anchor lasts 4 s. If no beat is then inserted in
an interval of over 3 s, the signal counts as lost after all.

Frames run on past the anchor up to the horizon, and are held from there, or from the oldest waiting finding if that
is sooner. Every decision rests on the findings up to a deadline that the beats alone fix, so the way in which input
is chunked cannot change it.
"""

import math
from dataclasses import dataclass

import numpy as np

from ansmon.core.codes import Codes, Floats, Quality
from ansmon.core.kernel import new_state
from ansmon.engine.correction.decisions import run
from ansmon.engine.correction.prematurity import FIRST_CHANGE, LONG_AGO
from ansmon.engine.correction.repairs import GIVES, LOOKAHEAD
from ansmon.engine.correction.state import LAYOUT
from ansmon.engine.correction.writing import BEAT_RECORD, CHANGE_RECORD

_MOST_BEATS_PER_FINDING = int(GIVES.max())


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
        self._state = state = new_state(LAYOUT)
        state.repair, state.from_ecg = repair, from_ecg
        state.anchor_s = state.horizon_s = state.noise_from_s = math.inf
        state.noisy_until_s = state.modelled_s = state.used_s = -math.inf
        state.quality = Quality.NO_SIGNAL
        state.usual_change, state.since_ectopic = FIRST_CHANGE, LONG_AGO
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
        most = _MOST_BEATS_PER_FINDING * (len(time_s) + LOOKAHEAD + 1)
        beats, changes = np.empty(most, BEAT_RECORD), np.empty(most, CHANGE_RECORD)
        times, codes = np.array(time_s, np.float64), np.array(findings, np.uint8)
        beat_count, change_count, held_from_s = run(
            self._state, times, codes, float(settled_s), ended, beats, changes
        )
        if not ended:
            settled_s = min(settled_s, math.nextafter(held_from_s, -math.inf))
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
