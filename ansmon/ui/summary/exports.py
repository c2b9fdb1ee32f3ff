"""Results on their way out of the private folder. Each function returns where they went."""

import itertools
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ansmon.analysis.cohort_table import COHORT, CohortTable
from ansmon.analysis.result_folder import BATTERY, REPORT
from ansmon.battery.files import TABLE
from ansmon.core.folders import make_private_folder, reports_folder
from ansmon.edits.opening import open_edited
from ansmon.errors import InputError
from ansmon.ui.summary.results import Results
from ansmon.writers.staging import result_name


def report_name(results: Results, tests: bool) -> str:
    return f"{result_name(results.chosen.path)}-{'tests' if tests else 'report'}.html"


def report_to_show(results: Results, tests: bool) -> Path:
    folder = reports_folder(results.chosen.path)
    with _explained(folder):
        make_private_folder(folder)
    return save_report(results, tests, folder / report_name(results, tests))


def save_report(results: Results, tests: bool, file: Path) -> Path:
    with _replacing(results, file) as draft:
        shutil.copyfile(results.folder(tests) / REPORT, draft)
    return file


def save_edf(results: Results, file: Path) -> Path:
    from ansmon.sources.hashes import export_hash
    from ansmon.writers.edf import export_edf

    with _replacing(results, file) as draft:
        path, reading = results.chosen.path, results.chosen.reading
        export_edf(open_edited(path, reading).source, draft, export_hash(path, reading))
    return file


def save_tables(results: Results, inside: Path) -> Path:
    """Into a new folder, laid out as `ansmon analyze` does it, with the figures of its segments and tests as tables."""
    stem = result_name(results.chosen.path)
    names = (f"{stem}-{number}" if number > 1 else stem for number in itertools.count(1))
    with _explained(inside):
        folder = next(inside / name for name in names if not (inside / name).exists())
        shutil.copytree(results.folder(), folder, ignore=shutil.ignore_patterns("earlier-*", ".*"))
        if results.tests:
            shutil.copyfile(results.folder(True) / BATTERY.stored_as, folder / BATTERY.stored_as)
            shutil.copyfile(results.folder(True) / REPORT, folder / BATTERY.kept_report)
        for kind in (COHORT, TABLE) if results.tests else (COHORT,):
            table = CohortTable(folder, kind)
            table.note(results.chosen.path, folder)
            table.write()
    return folder


@contextmanager
def _replacing(results: Results, file: Path) -> Iterator[Path]:
    """The user has agreed to replace it. It survives a failure."""
    with _explained(file):
        if file.resolve() == results.chosen.path.resolve():
            raise InputError(f"{file} is the recording itself. Choose another name.")
        draft = file.with_name(f".partial-{secrets.token_hex(6)}")
        draft.touch(exist_ok=False)  # fails here, under the right name, if the folder is closed
        draft.unlink()
        try:
            yield draft
            draft.replace(file)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def _explained(place: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = error.strerror or "a file could not be copied"
        raise InputError(
            f"{place} cannot be written ({cause}). Choose another folder, or make room."
        ) from error
