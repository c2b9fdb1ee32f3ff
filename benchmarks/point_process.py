"""The point process beside the `pointprocess` package, on the same beats: python -m benchmarks.point_process

Both use a 90 s window, 5 ms steps, censoring and ten parameters. Ours also gives LF and HF at each step.
"""

import argparse
import os
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pointprocess

from ansmon.core.codes import FRAME_RATE_HZ, Floats
from ansmon.core.measures import LIVE, ROW
from ansmon.engine.estimators import Estimators
from ansmon.engine.estimators.point_process import PointProcess
from ansmon.engine.estimators.window import FORGETTING_PER_S, WINDOW_S
from ansmon.settings import Settings
from benchmarks import DATA

BLOCK_FRAMES = 60 * FRAME_RATE_HZ


def run_ours(estimator: PointProcess | Estimators, beat_s: Floats) -> int:
    """Return the number of steps that have values."""
    rr_s = np.diff(beat_s, prepend=np.nan)
    end, done, steps = int(beat_s[-1] * FRAME_RATE_HZ), 0, 0
    for first in range(0, end, BLOCK_FRAMES):
        out = np.empty((len(LIVE), min(BLOCK_FRAMES, end - first)))
        stop = np.searchsorted(beat_s, (first + out.shape[1] - 1) / FRAME_RATE_HZ, "right")
        estimator.advance(beat_s[done:stop], rr_s[done:stop], first, out)
        done, steps = stop, steps + np.count_nonzero(np.isfinite(out[ROW.sai]))
    return steps


def run_peer(beat_s: Floats) -> int:
    distribution = pointprocess.Distributions.InverseGaussian
    shown = os.dup(1)
    with Path(os.devnull).open("wb") as nowhere:  # it prints a progress bar
        os.dup2(nowhere.fileno(), 1)
        result = pointprocess.compute_full_regression(
            beat_s.tolist(), WINDOW_S, 1 / FRAME_RATE_HZ, 9, True, True, FORGETTING_PER_S, distribution, 1000
        )
    os.dup2(shown, 1)
    os.close(shown)
    # Counted from the times, so that the peer does not pay for handing its results to Python.
    return int((beat_s[-1] - beat_s[0] - result.windows_length) * FRAME_RATE_HZ)


def seconds_per_step(run: Callable[[], int], repeats: int) -> float:
    best = np.inf
    for _ in range(repeats):
        start = time.process_time()
        steps = run()
        best = min(best, (time.process_time() - start) / steps)
    return best


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beats", type=Path, default=DATA / "posture" / "12726.csv", help="a time_s column")
    parser.add_argument("--duration", type=float, default=900, help="seconds of it to use")
    arguments = parser.parse_args()
    if not arguments.beats.is_file():
        parser.error(
            f"{arguments.beats} is absent: set ANSMON_DATA to the recordings' folder, or give --beats"
        )
    beat_s = np.loadtxt(arguments.beats, skiprows=1)
    beat_s = beat_s[beat_s - beat_s[0] < arguments.duration] - beat_s[0]

    runs = {
        "the peer's model (levels, α = 0)": lambda: run_ours(
            PointProcess(Settings(model="levels"), 0.0), beat_s
        ),
        "the default model": lambda: run_ours(PointProcess(Settings()), beat_s),
        "with Kalman, CSI and CPI": lambda: run_ours(Estimators(Settings()), beat_s),
    }
    peer = seconds_per_step(lambda: run_peer(beat_s), 3)
    print(
        f"\n{arguments.beats.name}: {len(beat_s)} beats, {beat_s[-1]:.0f} s. Best processor time of repeats."
    )
    print(f"{'':42}{'µs a step':>10}{'× real time':>13}{'× peer':>8}")
    rows = {f"ansmon, {name}": seconds_per_step(run, 10) for name, run in runs.items()}
    for name, step_s in {"pointprocess": peer, **rows}.items():
        print(f"{name:42}{step_s * 1e6:10.3f}{1 / (step_s * FRAME_RATE_HZ):13,.0f}{peer / step_s:8.1f}")


if __name__ == "__main__":
    main()
