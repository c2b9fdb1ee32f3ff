"""What the commands that work through many files share."""

import sys
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from ansmon.cli import BAD_INPUT
from ansmon.cli.console import say, show

if TYPE_CHECKING:
    from ansmon.analysis.cohort_table import TableKind
    from ansmon.studies.batch import Outcome, Work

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
    request: Callable[[Path], str],
    scheduler: str | None,
    describe: Callable[[dict[str, Any]], str],
    kind: "TableKind",
) -> None:
    """Several files get a table, and resume where they stopped. A table that is there is kept up to date."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    from ansmon.analysis.cohort_table import CohortTable, is_table
    from ansmon.engine import compiling
    from ansmon.studies.batch import already_done, find_files, folder_names, run_all

    files = find_files(given, out)
    jobs = [(file, out / name) for file, name in zip(files, folder_names(files, kind.name), strict=True)]
    several = len(jobs) > 1
    table = CohortTable(out, kind) if several or is_table(out / kind.name) else None
    done = {
        job: one for job in jobs if several and (one := already_done(*job, kind.results, request(job[0])))
    }
    if done:
        say(f"{len(done)} of the {len(jobs)} files were done before, with the same options, and are kept.")
    left = [job for job in jobs if job not in done]
    if compiling.needs_compiling() and not scheduler and any(file.exists() for file, _ in left):
        say(compiling.NOTICE)
        compiling.prepare()

    def write_table() -> None:
        if table:
            table.put_first(jobs if several else ())
            for notice in table.write(*files):
                say(notice)

    failed, due = [], 0.0
    columns, quiet = (
        (*Progress.get_default_columns(), MofNCompleteColumn()),
        not (several and sys.stderr.isatty()),
    )
    bar = Progress(*columns, console=Console(stderr=True), disable=quiet, redirect_stdout=sys.stdout.isatty())
    try:
        with bar, closing(run_all(work, left, scheduler)) as outcomes:
            for outcome in bar.track(chain(done.values(), outcomes), len(jobs), description="Files"):
                _tell(outcome, describe)
                failed += [outcome] if outcome.error else []
                if table:
                    table.note(outcome.file, outcome.folder, outcome.error)
                # After each file, unless a long table would take more than a tenth of the time.
                if (started := time.monotonic()) >= due:
                    write_table()
                    due = started + 10 * (time.monotonic() - started)
    except KeyboardInterrupt:
        if table:  # a worker may have finished meanwhile
            table.reload(jobs)
        raise
    finally:
        write_table()
    if table and several:
        show(f"{len(jobs) - len(failed)} of {len(jobs)} files done; their table is {table.path}")
        if others := table.count_beyond(jobs):
            say(f"It also holds the results of {others} other files, which were in {out} already.")
    if failed:
        raise Exit(BAD_INPUT if all(outcome.bad_input for outcome in failed) else 1)


def _tell(outcome: "Outcome", describe: Callable[[dict[str, Any]], str]) -> None:
    if outcome.saved is None:
        say(f"ansmon: {outcome.error}")
        return
    show(f"{outcome.file}: {describe(outcome.saved.stored)}\n  results in {outcome.folder}")
    for text in (*outcome.saved.stored["warnings"], *outcome.saved.notices):
        say(f"  {text}")
