"""What the detector remembers. Times are in ticks of 8 ms, and sizes are those of the envelope."""

import numpy as np

RING = 512  # ticks of filtered signal: twice the longest wait for a decision
HALF = 12  # a shape reaches about 100 ms to either side of its R peak
WIDTH = 2 * HALF + 1
SHIFT = 6  # the farthest that an R peak may lie from the peak of the envelope
TEMPLATES = 4  # the dominant shape and its rivals
FLOOR_STRIDE = 6  # the noise floor is read from every sixth tick of the envelope
FLOOR_SPAN = 24  # readings, 1.15 s, around a candidate
FLOOR_RING = 128
QUEUE = 32  # more candidates than can arise in the longest wait
HISTORY = 7  # beats whose median size and interval are the usual ones

CANDIDATE = np.dtype(
    [
        ("peak", "i8"),  # of the envelope
        ("floor_index", "i8"),
        ("size", "f8"),
        ("sharpness", "f8"),  # RMS of the shape's differences over its own RMS, which rises with frequency
        ("position", "f8"),
        ("own_position", "f8"),  # of its largest deflection, whatever the template
        ("likeness", "f8"),  # correlation with the dominant template
        ("contrast", "f8"),  # size over the noise floor
        ("evidence", "f8"),  # log odds that it is a beat, rhythm aside
        ("rhythm_share", "f8"),  # how much its place in the rhythm may add to those
        ("total", "f8"),  # score of the best sequence that ends with it
        ("before", "i8"),  # the candidate before it in that sequence, or -1
        ("chosen", "?"),
        ("cut", "?"),  # so near a gap that part of it may be missing
    ],
    align=True,
)

LAYOUT = np.dtype(
    [
        # The signal. The wave is stored twice, RING apart, so that any stretch is contiguous.
        ("wave", "f8", 2 * RING),
        ("powers", "f8", RING),
        ("missing", "u1", RING),
        ("ticks", "i8"),
        ("now", "i8"),  # the latest tick whose envelope is known
        ("power", "f8"),  # the squared envelope there
        ("floors", "f8", FLOOR_RING),
        ("floor_count", "i8"),
        ("trough", "f8"),  # the power before it began to rise
        # The hump of the envelope that is being followed, if hump_power is above 0.
        ("hump", "i8"),
        ("hump_power", "f8"),
        # Gaps and flat stretches.
        ("flat", "i8"),
        ("longest_flat", "i8"),  # since the last beat
        ("usual_flat", "f8"),
        ("last_dead", "i8"),
        ("gap", "f8"),  # the start of a gap that is yet to be marked, or infinity
        # Undecided candidates, numbered from head up to tail and stored modulo QUEUE.
        ("queue", CANDIDATE, QUEUE),
        ("head", "i8"),
        ("tail", "i8"),
        ("clear_at", "f8"),  # when all of them are decided unless another arises, or infinity
        # What the beats so far have taught.
        ("templates", "f8", (TEMPLATES, WIDTH)),
        ("dominant", "i8"),
        ("support", "f8", TEMPLATES),  # fading count of the beats that matched
        ("template_size", "f8", TEMPLATES),
        ("template_sharpness", "f8", TEMPLATES),
        ("unlikeness", "f8"),  # usual shortfall from a correlation of 1, among dominant beats
        ("beats", "i8"),
        ("sizes", "f8", HISTORY),
        ("level", "f8"),  # the usual size, or 0 while it is unknown
        ("interval_count", "i8"),
        ("intervals", "f8", HISTORY),
        ("interval", "f8"),  # the usual one
        ("spread", "f8"),  # mean relative departure from it
        ("doubt", "f8"),  # fading share of recent events that looked like noise
        ("p_size", "f8"),  # of the largest wave shortly before a beat
        ("rival_size", "f8"),  # of the largest candidate rejected as noise since the last beat
        ("last_beat", "f8"),
        ("last_size", "f8"),
        ("last_edge", "f8"),  # its size times its sharpness
        ("scratch", "f8", WIDTH),
        ("readings", "f4", FLOOR_SPAN),
        # Output.
        ("last_finding", "i8"),
        ("settled", "f8"),
    ],
    align=True,
)
