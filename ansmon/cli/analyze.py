"""`ansmon analyze`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from ansmon.cli import BAD_INPUT, options
from ansmon.cli.console import say, show
from ansmon.errors import InputError
from ansmon.files.options import ReadOptions
from ansmon.settings import Choices


@options.with_options(choices=options.choices, reading=options.reading)
def analyze(
    files: Annotated[list[Path], Argument(metavar="FILE...", show_default=False)],
    out: Annotated[Path, Option(metavar="DIR", help="Each file's results go into a folder in here.")],
    choices: Choices,
    reading: ReadOptions,
    step: Annotated[
        float, Option(metavar="S", help="Seconds between rows of indices.csv; 0.005 gives all.")
    ] = 0.25,
) -> None:
    """Analyse recordings: beats, indices and a summary."""
    from ansmon import compiling
    from ansmon.analysis.analyze import analyze_into

    if len({file.stem.casefold() for file in files}) < len(files):
        raise InputError("Two of the files have the same stem, and so the same folder. Analyse them apart.")
    if compiling.needs_compiling() and any(file.exists() for file in files):
        say(compiling.NOTICE)
        compiling.prepare()
    failed = False
    for file in files:
        try:
            summary = analyze_into(file, out / file.stem, step, choices, reading)
        except InputError as error:
            say(f"ansmon: {error}")
            failed = True
            continue
        show(
            f"{file}: {summary['input']['chosen']}; {summary['quality']['good']:.0%} good: {out / file.stem}"
        )
        for warning in summary["warnings"]:
            say(f"{file}: {warning}")
    if failed:
        raise Exit(BAD_INPUT)
