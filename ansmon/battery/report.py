"""report.html of a battery: each response, over its template where there is one."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ansmon.battery.ratios import CAVEAT, REFERENCES
from ansmon.battery.results import GROUPS, Result, why_no_indices
from ansmon.battery.signals import SIGNALS, TITLES
from ansmon.core.measures import Z_95
from ansmon.core.words import clock
from ansmon.writers.page import (
    GREY,
    colour_of,
    embed,
    new_figure,
    styled,
    write_page,
)

MOST_PANELS = 12
OTHER_CHANNEL = "#7a4f9e"


def write_report(path: Path, summary: dict[str, Any], results: list[Result]) -> None:
    with styled():
        pictures = [embed(figure) if (figure := _draw(result)) else None for result in results]
    tests = [
        (result.episode.protocol, result.data, picture)
        for result, picture in zip(results, pictures, strict=True)
    ]
    words = {
        "references": REFERENCES,
        "caveat": CAVEAT,
        "why_no_indices": why_no_indices,
        "titles": TITLES,
        "has_groups": any(map(summary.get, GROUPS)),
    }
    write_page(path, Path(__file__).with_name("battery.html"), s=summary, tests=tests, clock=clock, **words)


def _draw(result: Result) -> Figure | None:
    """A void test shows its heart rate alone, so that the reader sees what went wrong."""
    if (signals := result.signals) is None or not len(signals.time_s):
        return None
    responses = result.data.get("responses", {})
    drawable = [name for name in responses if np.isfinite(signals.series[name]).any()]
    names = sorted(drawable, key=lambda name: (name != "hr", name != "map"))[:MOST_PANELS] or ["hr"]
    columns = min(len(names), 2)
    rows = math.ceil(len(names) / columns)
    figure, zero_s = new_figure(0.7 + 1.75 * rows), result.data["start_s"]
    axes = figure.subplots(rows, columns, squeeze=False).ravel()
    for plot in axes[len(names) :]:
        plot.remove()
    for plot, name in zip(axes, names, strict=False):
        if (response := responses.get(name)) and name not in signals.errors:
            mean, sigma = response["baseline_mean"], response["baseline_sd"]
            plot.axhspan(mean - sigma, mean + sigma, color="#e6e9ed", lw=0, label="Baseline ± 1σ")
        for overlay in (overlay for overlay in result.overlays if overlay.signal == name):
            plot.plot(overlay.time_s - zero_s, overlay.template, ":", color=GREY, lw=1.4, label="Template")
            if overlay.fitted is not None:
                plot.plot(
                    overlay.time_s - zero_s, overlay.fitted, color="black", lw=1.8, label="Fitted template"
                )
        colour = colour_of(SIGNALS[name].name) if name in SIGNALS else OTHER_CHANNEL
        plot.plot(signals.time_s - zero_s, signals.series[name], color=colour)
        if name in signals.errors:
            margin = Z_95 * signals.errors[name]
            low, high = signals.series[name] - margin, signals.series[name] + margin
            plot.fill_between(signals.time_s - zero_s, low, high, color=colour, alpha=0.2, lw=0)
        for _, start_s, _ in result.episode.spans()[1:]:
            plot.axvline(start_s - zero_s, color=GREY, lw=0.6)
        title = ", ".join(filter(None, [TITLES.get(name, name[:40]), signals.units.get(name, "")[:12]]))
        plot.set(title=title, xlim=signals.time_s[[0, -1]] - zero_s)
    figure.supxlabel("Seconds from the start of the test", fontsize=9)
    keys = {line.get_label(): line for plot in axes for line in plot.get_legend_handles_labels()[0]}
    if keys:
        figure.legend(keys.values(), keys, loc="outside upper right", ncols=3)
    return figure
