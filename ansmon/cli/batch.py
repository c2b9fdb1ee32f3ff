"""What the commands that work through many files share."""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from ansmon.cli import BAD_INPUT
from ansmon.cli.console import say, show

if TYPE_CHECKING:
    from ansmon.studies.batch import Work

Files = Annotated[
    list[Path], Argument(metavar="FILE...", help="Recordings, or folders of them.", show_default=False)
]
Out = Annotated[Path, Option(metavar="DIR", help="Each file's results go into a folder in here.")]
NoReport = Annotated[bool, Option("--no-report", help="Write no report.html.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Work on this Dask cluster.")]


def work_through(
    given: Sequence[Path],
    out: Path,
    work: "Work",
    scheduler: str | None,
    describe: Callable[[dict[str, Any]], str],
    table: str,
    measured: Callable[[dict[str, Any]], list[dict[str, Any]]],
) -> None:
    """For several files, also write the rows that `measured` takes from each summary to `out/table`."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    from ansmon.engine import compiling
    from ansmon.studies.batch import find_files, folder_names, run_all
    from ansmon.writers.staging import staged
    from ansmon.writers.tables import write_rows

    files = find_files(given, out)
    if compiling.needs_compiling() and not scheduler and any(file.exists() for file in files):
        say(compiling.NOTICE)
        compiling.prepare()
    jobs = [(file, out / name) for file, name in zip(files, folder_names(files, table), strict=True)]
    columns, results = (*Progress.get_default_columns(), MofNCompleteColumn()), {}
    quiet = len(jobs) == 1 or not sys.stderr.isatty()
    with Progress(
        *columns, console=Console(stderr=True), disable=quiet, redirect_stdout=sys.stdout.isatty()
    ) as bar:
        for result in bar.track(run_all(work, jobs, scheduler), len(jobs), description="Files"):
            results[result.file] = result
            if result.summary is None:
                say(f"ansmon: {result.error}")
                continue
            show(f"{result.file}: {describe(result.summary)}\n  results in {result.folder}")
            for warning in result.summary["warnings"]:
                say(f"  {warning}")
    failed = [result for result in results.values() if result.error]
    if len(jobs) > 1:
        with staged(out, *files) as scratch:
            write_rows(scratch / table, [row for file in files for row in results[file].rows(measured)])
        show(f"{len(jobs) - len(failed)} of {len(jobs)} files done; their table is {out / table}")
    if failed:
        raise Exit(BAD_INPUT if all(result.bad_input for result in failed) else 1)
