"""The tests in a recording, measured and written out."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ansmon.analysis.analyze import provenance, run
from ansmon.battery import episodes
from ansmon.battery.protocols import Protocols
from ansmon.battery.ratios import CAVEAT, REFERENCES
from ansmon.battery.results import GROUPS, Result, grouped, measure
from ansmon.battery.signals import SETTLE_S
from ansmon.battery.templates import Templates
from ansmon.core.events import Doubt, Marker, Notice
from ansmon.errors import InputError
from ansmon.live.history import History
from ansmon.output import Output
from ansmon.settings import Choices, overridden
from ansmon.sources.events_file import read_events
from ansmon.sources.files import open_file
from ansmon.sources.options import ReadOptions
from ansmon.writers.staging import make_way_for_report, staged

FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class BatteryPlan:
    protocols: Protocols
    templates: Templates
    events: Path | None = None
    choices: Choices = field(default_factory=dict)
    reading: ReadOptions = field(default_factory=ReadOptions)
    report: bool = True


def measure_file(path: Path, plan: BatteryPlan) -> tuple[list[Result], dict[str, Any]]:
    """Return the results in order of time, and what battery.json holds."""
    source = open_file(path, plan.reading)
    settings = overridden(source.settings, plan.choices)
    if plan.events:
        events = read_events(plan.events, plan.reading.encoding)
        found, unknown = episodes.from_segments(events.for_file(path), plan.protocols)
    else:
        markers = (event for event in source.events() if isinstance(event, Marker))
        found, unknown = episodes.from_markers(markers, plan.protocols)
    warnings = [
        f"Left out {name!r}, which follows none of the protocols {', '.join(plan.protocols)}. --protocols adds others."
        for name in dict.fromkeys(unknown)
    ]
    if not found:
        cure = (
            warnings[0]
            if warnings
            else "Give --events a CSV file with the columns test,start_s,end_s for it."
        )
        raise InputError(f"No test is marked in {path}. {cure}")

    warnings += events.warnings if plan.events else ()

    # As in the window, each test is measured from the run's history as soon as it is over.
    history, results = History(), []
    waiting = sorted(found, key=lambda episode: episode.edges_s[-1], reverse=True)
    for item in run(source, settings):
        history.take(item)
        if isinstance(item, Notice | Doubt):
            warnings.append(item.text)
        while waiting and isinstance(item, Output) and history.time_s > waiting[-1].edges_s[-1] + SETTLE_S:
            results.append(measure(waiting.pop(), history, plan.templates, source.channels))
        if not waiting:
            break
    results += [measure(episode, history, plan.templates, source.channels) for episode in waiting]
    results.sort(key=lambda result: result.episode.edges_s[0])
    limits = {name: [one.abnormal_to, one.normal_from] for name, one in REFERENCES.items() if one.normal_from}
    return results, {
        "format": FORMAT,
        **provenance(source, settings),
        "warnings": warnings
        + [f"{one.data['test']} is void. {one.data['void']}" for one in results if one.data["void"]],
        "tests": [result.data for result in results],
        **grouped(results),
        "limits": {"abnormal_to_and_normal_from": limits, "caveat": CAVEAT},
    }


def battery_into(path: Path, folder: Path, plan: BatteryPlan) -> dict[str, Any]:
    results, summary = measure_file(path, plan)
    with staged(folder, path, outdates=["report.html"]) as scratch:
        (scratch / "battery.json").write_text(json.dumps(summary, indent=2, allow_nan=False) + "\n", "utf-8")
        if plan.report:
            from ansmon.battery.report import write_report

            write_report(scratch / "report.html", summary, results)
        make_way_for_report(folder, "battery")
    return summary


def table_rows(summary: dict[str, Any]) -> list[dict[str, Any]]:
    """One row for the whole battery, and one for each test."""
    rows = [{"segment": "whole", **{group: summary[group] for group in GROUPS}}]
    for test in summary["tests"]:
        row = {"segment": test["test"], "error": test["void"] or ""}
        row |= {name: test[name] for name in ("start_s", "end_s", *REFERENCES, *GROUPS) if name in test}
        for signal, response in test.get("responses", {}).items():
            row["hr_bpm" if signal == "hr" else f"{signal}_baseline"] = response["baseline_mean"]
            for phase, entry in response["phases"].items():
                numbers = {"change": entry["mean_change"], "peak": entry["peak_change"]}
                numbers |= {letter: entry["fit"][letter] for letter in "VH" if "fit" in entry}
                row |= {
                    f"{signal}_{phase}_{what}".replace(" ", "_"): value for what, value in numbers.items()
                }
        rows.append(row)
    return rows
