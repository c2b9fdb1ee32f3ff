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
    wave = state.wave[(whole + 1 - HALF) & (RING - 1) :]
    step = height = skew = narrowness = 0.0
    before, after = _FUNCTIONS[phase], _FUNCTIONS[phase + 1]
    for k in range(2 * HALF):
        early, late = (1 - share) * wave[k], share * wave[k]
        step += early * before[0, k] + late * after[0, k]
        height += early * before[1, k] + late * after[1, k]
        skew += early * before[2, k] + late * after[2, k]
        narrowness += early * before[3, k] + late * after[3, k]
    shapes[row, 0], shapes[row, 1], shapes[row, 2], shapes[row, 3] = step, height, skew, narrowness
