"""`ansmon export`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ansmon.cli import options
from ansmon.cli.console import show
from ansmon.sources.options import ReadOptions


@options.with_options(reading=options.reading)
def export(
    file: Annotated[Path, Argument(metavar="FILE", show_default=False)],
    out: Annotated[Path, Option(metavar="FILE.edf", help="A new file.")],
    reading: ReadOptions,
) -> None:
    """Write a recording as EDF+, with its markers and gaps."""
    from ansmon.sources.files import open_file
    from ansmon.sources.hashes import export_hash
    from ansmon.writers.edf import export_edf

    show(f"{out}: {export_edf(open_file(file, reading), out, export_hash(file, reading))}")
