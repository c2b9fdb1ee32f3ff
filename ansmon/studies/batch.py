"""The same work on many files: on every core, or on a Dask cluster."""

import multiprocessing
import os
import signal
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ansmon.errors import InputError, RunError
from ansmon.writers.staging import result_name

Work = Callable[[Path, Path], dict[str, Any]]
"""From a file and the folder for its results to its summary."""


@dataclass(frozen=True)
class Outcome:
    file: Path
    folder: Path
    summary: dict[str, Any] | None = None
    error: str = ""
    bad_input: bool = False

    def rows(self, measured: Callable[[dict[str, Any]], list[dict[str, Any]]]) -> list[dict[str, Any]]:
        """Its part of the cohort's table."""
        head = {"file": str(self.file), "group": self.file.absolute().parent.name, "segment": ""}
        if self.summary is None:
            return [{**head, "results": "", "error": self.error}]
        head |= {"results": self.folder.name, "error": ""}
        return [head | row for row in measured(self.summary)]


def find_files(given: Sequence[Path], out: Path) -> list[Path]:
    """Each file once. A folder stands for all files below it, a WFDB record for its header, and `out` for none."""
    files: dict[Path, Path] = {}
    for path in given:
        inside = sorted(path.rglob("*")) if path.is_dir() else []
        wanted = [
            file
            for file in inside
            if file.is_file()
            and not any(part.startswith(".") for part in file.relative_to(path).parts)
            and (file.suffix in (".hea", ".csv", ".txt") or not file.with_suffix(".hea").exists())
            and (out.resolve() == path.resolve() or out.resolve() not in file.resolve().parents)
        ]
        if path.is_dir() and not wanted:
            raise InputError(f"The folder {path} holds no files.")
        for file in wanted or [path]:
            files.setdefault(file.resolve(), file)
    return list(files.values())


def folder_names(files: Sequence[Path], reserved: str) -> list[str]:
    """Each file's stem; where stems are equal in any letter case, with its folder's name and then a number."""
    stems = [result_name(file) for file in files]
    counts = Counter(stem.casefold() for stem in [*stems, reserved])
    taken, names = set(counts), []
    for file, stem in zip(files, stems, strict=True):
        name = stem
        if counts[stem.casefold()] > 1:
            name = base = f"{file.absolute().parent.name}_{stem}"
            for number in range(2, 2 + len(taken)):
                if name.casefold() not in taken:
                    break
                name = f"{base}_{number}"
            taken.add(name.casefold())
        names.append(name)
    return names


def run_all(work: Work, jobs: Sequence[tuple[Path, Path]], scheduler: str | None) -> Iterator[Outcome]:
    """Yield results as they come. A file that fails gives a result too."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not scheduler and min(cores, len(jobs)) == 1:
        yield from (_attempt(work, *job) for job in jobs)
        return
    with _cluster(scheduler) if scheduler else _processes(min(cores, len(jobs), 60)) as pool:
        # A cluster's workers share the file system, but not the working folder.
        place: Callable[[Path], Path] = Path.absolute if scheduler else Path
        attempt = _attempt if scheduler else _attempt_until_stopped
        with _ctrl_c_held():
            futures = {
                pool.submit(attempt, work, place(file), place(folder)): (file, folder)
                for file, folder in jobs
            }
        for future in as_completed(futures):
            try:
                done = future.result()
                yield Outcome(*futures[future], done.summary, done.error, done.bad_input)
            except Exception as error:
                text = f"{futures[future][0]}: its worker failed, perhaps for lack of memory ({error!r})."
                yield Outcome(*futures[future], error=text)


def _attempt(work: Work, file: Path, folder: Path) -> Outcome:
    try:
        return Outcome(file, folder, work(file, folder))
    except InputError as error:
        return Outcome(file, folder, error=str(error), bad_input=True)
    except Exception as error:
        if os.environ.get("ANSMON_DEBUG"):
            raise
        return Outcome(file, folder, error=f"{file}: unexpected {type(error).__name__}: {error}")


def _attempt_until_stopped(work: Work, file: Path, folder: Path) -> Outcome:
    """On SIGTERM, clear away the half-written results, and take no further job."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    try:
        return _attempt(work, file, folder)
    except SystemExit:
        os._exit(1)
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


@contextmanager
def _ctrl_c_held() -> Iterator[None]:
    """A worker that starts meanwhile inherits this, and so is deaf to Ctrl-C from its first moment."""
    if sys.platform == "win32":
        yield
    else:
        before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _processes(count: int) -> Iterator[Executor]:
    # Workers ignore Ctrl-C, and leave it to this process to stop them.
    context, others = multiprocessing.get_context("spawn"), set(multiprocessing.active_children())
    with ProcessPoolExecutor(count, context, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        try:
            yield pool
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Install ansmon with its extra 'cluster'.") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise RunError(
            f"No Dask scheduler answers at {address}. Check the address, as in tcp://HOST:8786."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=120)
        except TimeoutError as error:
            raise RunError(f"The Dask scheduler at {address} has no workers. Start some.") from error
        yield client.get_executor(pure=False)
