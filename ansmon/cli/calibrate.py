"""`ansmon calibrate`."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ansmon.cli import options
from ansmon.cli.console import say, show
from ansmon.settings import Model, Settings
from ansmon.sources.options import ReadOptions
from ansmon.studies.calibration.weights_file import check_new, write_weights

if TYPE_CHECKING:
    from ansmon.studies.calibration.fitting import Calibration


@options.with_options(reading=options.reading)
def calibrate(
    files: Annotated[
        list[Path], Argument(metavar="FILE...", help="One for each subject.", show_default=False)
    ],
    out: Annotated[Path, Option(metavar="WEIGHTS.json", help="A new file, for --weights.")],
    reading: ReadOptions,
    events: Annotated[
        Path | None, Option(metavar="CSV", help="When each was supine and upright (default: the markers).")
    ] = None,
    model: Annotated[Model, Option(help="Model RR's changes, or RR itself.")] = Settings.model,
    correction: Annotated[bool, Option(help="Repair beats, or use them as detected.")] = True,
) -> None:
    """Fit the weights of SAI and PAI to changes of posture."""
    from ansmon.engine import compiling
    from ansmon.sources.events_file import read_events
    from ansmon.sources.files import open_file
    from ansmon.studies.calibration import fitting
    from ansmon.studies.calibration.manoeuvres import read_subject

    check_new(out)
    listed = read_events(events) if events else None
    for warning in listed.warnings if listed else ():
        say(warning)
    inputs = [(open_file(file, reading), listed.for_file(file) if listed else None) for file in files]
    if compiling.needs_compiling():
        say(compiling.NOTICE)
        compiling.prepare()
    subjects = []
    for source, segments in inputs:
        subject = read_subject(source, replace(source.settings, model=model, correction=correction), segments)
        subjects.append(subject)
        for warning in subject.warnings:
            say(f"{subject.name}: {warning}")

    result = fitting.calibrate(subjects)
    origin = {
        "subjects": [
            {"name": one.name, "manoeuvres": len(one.manoeuvres), "warnings": one.warnings}
            for one in subjects
        ],
        "simulated": any(source.simulated for source, _ in inputs),
        "correction": correction,
        "left_out": result.left_out,
        "scores": [asdict(score) for score in result.scores],
    }
    write_weights(out, model, result.weights, origin)
    _show_scores(result)
    show(f"Weights for the model of {model}: {out}")


def _show_scores(result: "Calibration") -> None:
    if result.left_out:
        show(f"Each {result.left_out} is scored with weights that were fitted to the others.")
    else:
        show("Not validated: the one manoeuvre is scored with weights that were fitted to it.")
    show(f"{'':16}{'rest':>8}{'upright':>9}{'as expected':>14}{'AUC':>7}")
    for score in result.scores:
        count = f"{score.as_expected} of {result.manoeuvres}"
        show(f"{score.measure:16}{score.rest:8.1f}{score.upright:9.1f}{count:>14}{score.auc:7.2f}")
