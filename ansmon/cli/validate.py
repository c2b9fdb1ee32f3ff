"""`ansmon validate`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from ansmon.cli.console import say, show

validate = Typer(help="Score ansmon against annotated recordings.", rich_markup_mode=None)


@validate.command()
def qrs(
    folder: Annotated[Path, Argument(metavar="FOLDER", help="WFDB records with beat annotations.")],
    rate: Annotated[
        float | None, Option(metavar="HZ", help="Resample the records to this rate first.")
    ] = None,
    channel: Annotated[int, Option(metavar="N", help="The signal to use, counted from 0.")] = 0,
    annotator: Annotated[str, Option(metavar="EXT", help="The extension of the annotation files.")] = "atr",
) -> None:
    """Score the beat detector: one-to-one matching within 150 ms, over whole records."""
    from ansmon.studies.qrs_score import pool, score_folder

    scores, skipped = score_folder(folder, rate, channel, annotator)
    for record in skipped:
        say(f"Skipped {record.record}: {record.reason}")
    width = max(6, *(len(score.record) for score in scores))
    show(
        f"{'record':{width}}   beats  missed   false    Se %   PPV %    F1 %  RR error ms  good %  good PPV %"
    )
    for score in [*scores, pool(scores, "pooled")]:
        show(
            f"{score.record:{width}}{score.found + score.missed:8}{score.missed:8}{score.false:8}"
            f"{score.sensitivity:8.2f}{score.precision:8.2f}{score.f1:8.2f}{score.rr_error_ms:13.2f}"
            f"{score.good_sensitivity:8.1f}{score.good_precision:12.2f}"
        )
