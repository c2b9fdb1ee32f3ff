"""What the commands that work through many files share."""

import sys
from collections.abc import Callable, Sequence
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
    events: Path | None,
) -> None:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    from ansmon.engine import compiling
    from ansmon.studies.batch import Batch
    from ansmon.studies.finding import find_files

    batch = Batch(find_files(given, out, events, say), out, kind, request)
    count = len(batch.jobs)
    if batch.done:
        say(f"{len(batch.done)} of the {count} files were done before, with the same options, and are kept.")
    if compiling.needs_compiling() and not scheduler and any(file.exists() for file, _ in batch.left):
        say(compiling.NOTICE)
        compiling.prepare()

    failed: list[Outcome] = []
    columns, quiet = (
        (*Progress.get_default_columns(), MofNCompleteColumn()),
        not (batch.several and sys.stderr.isatty()),
    )
    bar = Progress(*columns, console=Console(stderr=True), disable=quiet, redirect_stdout=sys.stdout.isatty())
    task = bar.add_task("Files", total=count)

    def tell(outcome: "Outcome") -> None:
        _tell(outcome, describe)
        if outcome.error:
            failed.append(outcome)
        bar.advance(task)

    with bar:
        batch.run(work, tell, say, scheduler)
    if batch.table and batch.several:
        show(f"{count - len(failed)} of {count} files done; their table is {batch.table.path}")
        if others := batch.table.beyond(batch.jobs):
            named = ", ".join(folder.name for folder in others[:5]) + (" and others" if others[5:] else "")
            say(
                f"It also holds results that were in {out} already ({len(others)}): {named}. "
                "To leave one out, move its folder away."
            )
    if failed:
        raise Exit(BAD_INPUT if all(outcome.bad_input for outcome in failed) else 1)


def _tell(outcome: "Outcome", describe: Callable[[dict[str, Any]], str]) -> None:
    if outcome.saved is None:
        say(f"ansmon: {outcome.error}")
        return
    show(f"{outcome.file}: {describe(outcome.saved.stored)}\n  results in {outcome.folder}")
    for text in (*outcome.saved.stored["warnings"], *outcome.saved.notices):
        say(f"  {text}")
