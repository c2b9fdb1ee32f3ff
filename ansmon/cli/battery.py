"""`ansmon battery` and `ansmon template`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from ansmon.cli import BAD_INPUT, batch, options
from ansmon.cli.console import say, show
from ansmon.errors import InputError
from ansmon.settings import Choices
from ansmon.sources.options import ReadOptions

_Events = Annotated[
    Path | None, Option(metavar="CSV", help="The tests, as test,start_s,end_s, if there are no markers.")
]
_Protocols = Annotated[Path | None, Option(metavar="TOML", help="Protocols of your own.")]


@options.with_options(choices=options.choices, reading=options.reading)
def battery(
    files: batch.Files,
    out: batch.Out,
    choices: Choices,
    reading: ReadOptions,
    events: _Events = None,
    protocols: _Protocols = None,
    templates: Annotated[
        Path | None, Option(metavar="JSON", help="Templates from `ansmon template`.")
    ] = None,
    no_report: batch.NoReport = False,
    no_edits: Annotated[bool, options.NO_EDITS] = False,
    scheduler: batch.Scheduler = None,
) -> None:
    """Measure the autonomic tests in recordings."""
    from ansmon.battery.files import TABLE, BatteryPlan, battery_into
    from ansmon.battery.protocols import load_protocols
    from ansmon.battery.templates import load_templates

    plan = BatteryPlan(
        protocols=load_protocols(protocols),
        templates=load_templates(templates),
        events=events and events.absolute(),
        choices=choices,
        reading=reading,
        report=not no_report,
        edits=not no_edits,
    )
    batch.work_through(
        files, out, partial(battery_into, plan=plan), plan.request, scheduler, _describe, TABLE, events
    )


def _describe(summary: dict[str, Any]) -> str:
    from ansmon.battery.ratios import REFERENCES

    lines = [summary["input"]["chosen"]]
    for test in summary["tests"]:
        ratios = [
            f"{one.title} {test[name]:.{one.decimals}f}" for name, one in REFERENCES.items() if name in test
        ]
        outcome = "void" if test["void"] else "; ".join(ratios) or "measured"
        lines.append(f"  {test['test']} at {test['start_s']:.0f} s: {outcome}")
    return "\n".join(lines)


@options.with_options(choices=options.choices, reading=options.reading)
def template(
    files: batch.Files,
    out: Annotated[Path, Option(metavar="FILE.json", help="A new file.")],
    choices: Choices,
    reading: ReadOptions,
    events: _Events = None,
    protocols: _Protocols = None,
    signal: Annotated[
        list[str] | None, Option(metavar="NAME", help="Only this one, such as hr, rmssd or map.")
    ] = None,
    credit: Annotated[
        str, Option(metavar="TEXT", help="Whose data this is; shown wherever it is used.")
    ] = "",
) -> None:
    """Build templates: a cohort's average response to each test."""
    from ansmon.battery.files import BatteryPlan, measure_file
    from ansmon.battery.protocols import load_protocols
    from ansmon.battery.templates import build, save_templates
    from ansmon.studies.finding import find_files

    if out.exists():
        raise InputError(f"{out} exists already. Choose another --out.")
    plan = BatteryPlan(
        protocols=load_protocols(protocols), templates={}, events=events, choices=choices, reading=reading
    )
    responses, simulated, failed = [], False, False
    for file in find_files(files, out, events, say):
        try:
            measured = measure_file(file, plan)
        except InputError as error:
            say(f"ansmon: {error}")
            failed = True
            continue
        for warning in measured.warnings:
            say(f"{file}: {warning}")
        simulated |= measured.provenance.input.simulated
        responses += [
            pair
            for one in measured.tests
            for pair in one.curves.items()
            if not signal or pair[0][2] in signal
        ]
    templates, refused = build(responses, "SIMULATED. " * simulated + credit)
    for key, why in refused.items():
        say(f"No template for {', '.join(key)}: {why}.")
    if not templates:
        raise InputError("No template could be built. Give more recordings of the same test.")
    save_templates(out, templates)
    for key, one in templates.items():
        show(f"{', '.join(key)}: the mean of {one.count} responses")
    show(f"Use it with: ansmon battery FILE --templates {out}")
    if failed:
        raise Exit(BAD_INPUT)
