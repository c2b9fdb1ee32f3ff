"""What the corrector remembers. A name that ends in `_s` is in seconds: a signal time, or an interval."""

import numpy as np

from ansmon.engine.correction.interval_model import MODEL_FIELDS
from ansmon.engine.correction.prematurity import PREMATURITY_FIELDS
from ansmon.engine.correction.repairs import LOOKAHEAD, REPAIR_FIELDS
from ansmon.engine.correction.rhythm import RHYTHM_FIELDS

LAYOUT = np.dtype(
    [
        *MODEL_FIELDS,
        *PREMATURITY_FIELDS,
        *REPAIR_FIELDS,
        *RHYTHM_FIELDS,
        # Settings.
        ("repair", "?"),  # whether explanations are carried out, or only inform the quality
        ("from_ecg", "?"),  # whether the findings are the detector's, not those of a source of intervals
        # The queue, and the anchor before it.
        ("times_s", "f8", (LOOKAHEAD + 1,)),  # the time of each of `findings`
        ("waiting", "i8"),  # count of findings in the queue
        ("anchor_s", "f8"),  # time of the last beat decided; infinite when there is no anchor
        ("anchor_clean", "?"),  # whether there is one, and a usable interval can begin at it
        ("horizon_s", "f8"),  # time up to which frames may run on past it; infinite with it
        ("noise_from_s", "f8"),  # time of the last finding taken, if that was NOISE; else infinite
        # Signs that the model has to start again.
        ("modelled_s", "f8"),  # time at which the last interval that the model took in ended
        ("repairs_in_row", "i8"),  # count of explanations since the last that was "normal"
        ("shortest_s", "f8"),  # the shortest measured interval in that row
        ("longest_s", "f8"),  # the longest
        ("mean_interval_s", "f8"),  # running mean of measured intervals, whatever they were; 0 before any
        # Output.
        ("used_s", "f8"),  # the last corrected time given out
        ("quality", "u1"),  # the frames' present `Quality`
        ("beats_out", "i8"),  # count of beats written in this call
        ("changes_out", "i8"),  # count of changes of quality written in this call
    ],
    align=True,
)
