"""A few numbers on the shape of a beat, for those who follow it from beat to beat.

They are the projections of the wave around the R peak on the first four Hermite functions. The wave is a slope,
so they are roughly the step across the QRS, its height, its skew and its narrowness. All four have one unit,
proportional to the ECG's. The functions are smooth, so it hardly matters where the beat falls between samples.
"""

import math

import numpy as np

from ansmon.core.codes import Floats
from ansmon.core.kernel import State, vector_kernel
from ansmon.engine.detection.state import HALF, RING

SHAPE_SIZE = 4
SCALE = 2.5  # ticks: the functions then span a normal QRS, and end before the P and T waves
PHASES = 16  # places between two ticks for which the functions are tabled


def _tabulate() -> Floats:
    """The functions, of unit length, by phase, order and tick."""
    x = (np.arange(1 - HALF, HALF + 1) - np.arange(PHASES + 1)[:, None] / PHASES) / SCALE
    polynomials = np.polynomial.hermite.hermvander(x, SHAPE_SIZE - 1).transpose(0, 2, 1)
    functions = polynomials * np.exp(-0.5 * x**2)[:, None]
    return np.ascontiguousarray(functions / np.linalg.norm(functions[0], axis=1)[:, None])


_FUNCTIONS = _tabulate()


@vector_kernel
def outline(state: State, position: float, shapes: Floats, row: int) -> None:
    """Write the shape of the beat at a fractional tick into a row of `shapes`."""
    whole = math.floor(position)
    phase = min(int((position - whole) * PHASES), PHASES - 1)
    share = (position - whole) * PHASES - phase
    start = (whole + 1 - HALF) & (RING - 1)
    for order in range(SHAPE_SIZE):
        total = 0.0
        for k in range(2 * HALF):
            tap = (1 - share) * _FUNCTIONS[phase, order, k] + share * _FUNCTIONS[phase + 1, order, k]
            total += tap * state.wave[start + k]
        shapes[row, order] = total
