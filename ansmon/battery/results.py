"""The measures of one test, and of a battery of them."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ansmon.analysis.offline.uncertainty import error_of_change
from ansmon.battery.episodes import Episode
from ansmon.battery.matching import match
from ansmon.battery.protocols import Phase
from ansmon.battery.ratios import classic
from ansmon.battery.signals import INDICES, STEP_S, Signals, gather
from ansmon.battery.templates import Key, Response, Template, Templates
from ansmon.core.codes import Caution, Floats
from ansmon.core.input import Channel
from ansmon.core.measures import Z_95
from ansmon.core.words import CAUTION_WORDS
from ansmon.live.history import History
from ansmon.output import CAUTION_NAMES

LEAST_BASELINE_S = 10.0
LEAST_COVERAGE = 0.85
"""Of the main phase by usable intervals, and of any phase by a signal that is measured in it."""
LEAST_TRUSTED = 0.5
"""The same for SAI and PAI, which cautions thin out, and whose interval widens with that."""
MARGIN_S = 15.0
"""A response reaches this far before its epoch, and as far again after, for the fit to stretch into."""
GROUPS = tuple(
    f"{branch}_{what}" for branch in ("sympathetic", "parasympathetic") for what in ("amplitude", "duration")
)


@dataclass(frozen=True)
class Overlay:
    """A template as it is and as it was fitted, in the signal's own unit."""

    signal: str
    time_s: Floats
    template: Floats
    fitted: Floats | None


@dataclass
class Result:
    episode: Episode
    data: dict[str, Any]
    """As in battery.json."""
    signals: Signals | None = None
    responses: dict[Key, Response] = field(default_factory=dict)
    overlays: list[Overlay] = field(default_factory=list)
    features: list[tuple[str, float]] = field(default_factory=list)
    """Each with the one of GROUPS that it counts for."""


def measure(
    episode: Episode, history: History, templates: Templates, channels: Sequence[Channel] = ()
) -> Result:
    protocol, edges_s = episode.protocol, episode.edges_s
    result = Result(
        episode, {"test": protocol.name, "start_s": edges_s[0], "end_s": edges_s[-1], "void": None}
    )
    if not episode.complete:
        result.data["void"] = "The test was stopped before its end."
        return result
    signals = result.signals = gather(history, episode, channels)
    phase, start_s, end_s = episode.spans()[protocol.main]
    result.data |= {
        "start_s": start_s,
        "end_s": end_s,
        "void": _why_void(signals, edges_s[:2], start_s, end_s),
    }
    if result.data["void"]:
        return result
    ratios = classic(protocol.classic, signals, phase, start_s, end_s)
    if protocol.classic and not ratios:
        result.data["void"] = (
            "Too few clean, unrepaired beats lie where this test's longest and shortest are sought."
        )
        return result
    result.data |= {name: _tidy(value) for name, value in ratios.items()} | {"responses": {}}
    cautions = _cautions(episode, signals)
    for name in signals.series:
        _respond(result, signals, name, templates, cautions)
    result.data |= grouped([result]) | {"cautions": cautions}
    return result


def grouped(results: Sequence[Result]) -> dict[str, float | None]:
    """The mean V and H of the features of each branch."""
    values = defaultdict(list)
    for group, value in (feature for result in results for feature in result.features):
        values[group].append(value)
    return {group: _tidy(np.mean(values[group])) if values[group] else None for group in GROUPS}


def _why_void(signals: Signals, baseline_s: Sequence[float], start_s: float, end_s: float) -> str | None:
    if not len(signals.time_s) or signals.time_s[0] > start_s or signals.time_s[-1] < end_s - 2:
        return "The test does not lie within the recording."
    share = signals.covered_s(start_s, end_s) / max(end_s - start_s, STEP_S)
    if share < LEAST_COVERAGE:
        return f"The signal was poor or the rhythm irregular: only {share:.0%} of the test has usable beats."
    recorded_s = baseline_s[1] - signals.time_s[0]
    if signals.covered_s(baseline_s[0], baseline_s[1], repaired_too=False) < max(
        LEAST_BASELINE_S, recorded_s / 2
    ):
        return "The baseline has too few usable beats."
    return None


def _cautions(episode: Episode, signals: Signals) -> dict[str, str]:
    """For each phase that has too many cautions for SAI and PAI to be measured in it, the commonest."""
    found = {}
    for number, (phase, start_s, end_s) in enumerate(episode.spans()):
        inside = (signals.time_s >= start_s) & (signals.time_s < end_s)
        trusted_s = np.isfinite(signals.series["sai"][inside]).sum() * STEP_S
        needed_s = LEAST_TRUSTED * (end_s - start_s) if number else LEAST_BASELINE_S
        counts = np.bincount(signals.cautions[inside], minlength=len(Caution))[1:]
        if trusted_s < needed_s and counts.any():
            found[phase.name] = str(CAUTION_NAMES[1 + counts.argmax()])
    return found


def _respond(
    result: Result, signals: Signals, name: str, templates: Templates, cautions: dict[str, str]
) -> None:
    """Measure one signal in each phase against the baseline, where there is enough of it."""
    (baseline_phase, *baseline_s), *spans = result.episode.spans()
    time_s, values, errors = signals.time_s, signals.series[name], signals.errors.get(name)
    in_baseline = (time_s < baseline_s[1]) & np.isfinite(values)
    has_baseline = in_baseline.sum() * STEP_S >= LEAST_BASELINE_S
    mean = float(values[in_baseline].mean()) if has_baseline else math.nan
    sigma = float(values[in_baseline].std(ddof=1)) if has_baseline else math.nan
    phases: dict[str, Any] = {}
    for phase, start_s, end_s in spans:
        caution = cautions.get(phase.name) or cautions.get(baseline_phase.name)
        if caution and errors is not None:
            blank = dict.fromkeys(("mean_change", "peak_change", "peak_at_s"))
            phases[phase.name] = blank | {"responds": False, "caution": caution}
            continue
        inside = (time_s >= start_s) & (time_s < end_s) & np.isfinite(values)
        least_share = LEAST_COVERAGE if errors is None else LEAST_TRUSTED
        if not has_baseline or inside.sum() * STEP_S < least_share * max(end_s - start_s, STEP_S):
            continue
        change = values[inside] - mean
        peak = np.abs(change).argmax()
        entry = phases[phase.name] = {
            "mean_change": _tidy(change.mean()),
            "peak_change": _tidy(change[peak]),
            "peak_at_s": round(time_s[inside][peak] - start_s, 2),
            "responds": bool(abs(change[peak]) > sigma),
        }
        if errors is not None:
            before, during = (np.where(stretch, errors, np.nan) for stretch in (in_baseline, inside))
            margin = Z_95 * error_of_change(before, during, STEP_S)
            entry |= {"responds": bool(abs(change.mean()) > margin), "margin": _tidy(margin)}
        # The indices have no true zero, so a fraction of their baseline means nothing.
        if name in INDICES or mean <= 0:
            continue
        length_s = min(phase.fit_s or phase.seconds, end_s - start_s)
        x = np.arange(-MARGIN_S, 2 * length_s + MARGIN_S, STEP_S)
        fraction = np.interp(start_s + x, time_s, values, np.nan, np.nan) / mean - 1
        swing_bpm = result.data.get("hr_swing_bpm", math.nan) if name == "hr" and phase.main else math.nan
        key = result.episode.protocol.name, phase.name, name
        response = result.responses[key] = Response(x, fraction, sigma / mean, length_s, swing_bpm)
        if template := templates.get(key):
            entry["fit"] = _fit(result, name, response, template, start_s, mean)
            _group(result, phase, name, entry["fit"])
    if phases:
        result.data["responses"][name] = {
            "unit": signals.units.get(name, ""),
            "baseline_mean": _tidy(mean) if has_baseline else None,
            "baseline_sd": _tidy(sigma) if has_baseline else None,
            "phases": phases,
        }


def _fit(
    result: Result, name: str, response: Response, template: Template, start_s: float, mean: float
) -> dict[str, Any]:
    about = {"template": f"{template.count} responses. {template.credit}".strip(), "V": None, "H": None}
    if math.isfinite(template.swing_bpm):
        known = math.isfinite(response.swing_bpm)
        return about | {
            "converged": known,
            "V": _tidy(response.swing_bpm / template.swing_bpm) if known else None,
        }
    epoch = (response.time_s >= 0) & (response.time_s <= response.length_s)
    x = response.time_s[epoch]
    whole = np.isfinite(response.change[epoch]).mean() >= LEAST_COVERAGE
    found = match(x, response.change[epoch], template.time_s, template.change) if whole else None
    fitted = (
        mean * (1 + found.curve(x, template.time_s, template.change)) if found and found.converged else None
    )
    result.overlays.append(
        Overlay(name, start_s + x, mean * (1 + np.interp(x, template.time_s, template.change)), fitted)
    )
    if found is None or not found.converged:
        return about | {"converged": False}
    numbers = {
        "V": found.amplitude,
        "H": found.duration,
        "scale": found.c,
        "offset": found.d,
        "delay_s": found.b / found.a,
    }
    return (
        about
        | {"converged": True, "r": _tidy(found.r)}
        | {key: _tidy(value) for key, value in numbers.items()}
    )


def _group(result: Result, phase: Phase, name: str, fit: dict[str, Any]) -> None:
    for branch, features in (("sympathetic", phase.sympathetic), ("parasympathetic", phase.parasympathetic)):
        for letter, what in (("V", "amplitude"), ("H", "duration")):
            if fit[letter] is not None and {name, f"{name}:{letter}"} & set(features):
                result.features.append((f"{branch}_{what}", fit[letter]))


def _tidy(value: Any) -> float:
    return float(f"{value:.6g}")


def why_no_indices(test: dict[str, Any]) -> str:
    """A sentence on what is missing of SAI and PAI in a test that is not void, or none."""
    if cautions := test["cautions"]:
        where = ", ".join(
            f"{phase} ({CAUTION_WORDS[caution].lower()})" for phase, caution in cautions.items()
        )
        return f"SAI and PAI would mislead in: {where}."
    return (
        ""
        if "sai" in test["responses"]
        else "SAI and PAI are absent: they need a good minute before the baseline."
    )
