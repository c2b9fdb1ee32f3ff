"""Which files of a study are recordings, and what their folders of results are called."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from ansmon.analysis.provenance import folder_of
from ansmon.analysis.result_folder import REPORT, is_own_output, report_kind
from ansmon.analysis.table_files import is_table
from ansmon.edits.places import is_edits_file
from ansmon.errors import InputError
from ansmon.sources.files import companions
from ansmon.sources.formats.exported import exported_from
from ansmon.sources.hashes import export_hash
from ansmon.sources.options import ReadOptions
from ansmon.writers.staging import result_name

HEADERS = (".hea", ".vhdr")
"""Of a recording in several files, the one that stands for all."""


def find_files(
    given: Sequence[Path],
    out: Path,
    events: Path | None = None,
    notify: Callable[[str], None] = lambda _: None,
) -> list[Path]:
    """Each recording once. A folder stands for all files below it, and `out` for none.

    Results, the events file, and the further files of a recording are no recordings, unless nothing else was given.
    """
    files: dict[Path, Path] = {}
    for path in given:
        inside = sorted(_below(path, {path.resolve(), *path.resolve().parents})) if path.is_dir() else []
        wanted = [
            file
            for file in inside
            if (file.suffix in (".hea", ".csv", ".txt") or not file.with_suffix(".hea").exists())
            and (out.resolve() == path.resolve() or out.resolve() not in file.resolve().parents)
            and not _is_ours(file)
        ]
        if path.is_dir() and not wanted:
            if len(given) > 1 and path.resolve() == out.resolve():  # as a pattern finds it in a second run
                continue
            raise InputError(f"The folder {path} holds no recordings.")
        for file in wanted or [path]:
            is_link = file.resolve() != path.resolve() / file.relative_to(path)
            if file.resolve() not in files or (wanted and not is_link):
                files[file.resolve()] = file
    recordings: set[Path] = set()
    parts = {events.resolve()} if events else set()
    for place, file in sorted(files.items(), key=lambda pair: pair[0].suffix not in HEADERS):
        if place not in parts and not _is_ours(file):
            recordings.add(place)
            parts |= {part.resolve() for part in companions(file)} - {place}
    recordings -= parts
    for export, original in _exports([files[place] for place in files if place in recordings]):
        if export not in given:
            recordings.remove(export.resolve())
            notify(f"{export} is left out, as an export of {original}.")
    return [file for place, file in files.items() if place in recordings] or list(files.values())


def _exports(files: Sequence[Path]) -> Iterator[tuple[Path, Path]]:
    """Each with its original, which has the same stem, and lies beside it or has the hash that it names."""
    hashes, originals = {file: exported_from(file) for file in files}, defaultdict(list)
    for file in files:
        if hashes[file] is None:
            originals[file.stem].append(file)
    for file, start in hashes.items():
        for original in originals[file.stem] if start else ():
            with suppress(InputError, OSError):
                if original.parent == file.parent or export_hash(original, ReadOptions()) == start:
                    yield file, original
                    break


def _below(folder: Path, above: set[Path]) -> Iterator[Path]:
    """The files that are not hidden, in linked folders too, unless these lead back up."""
    for path in folder.glob("[!.]*"):
        if path.is_file():
            yield path
        elif path.is_dir() and path.resolve() not in above:
            yield from _below(path, above | {path.resolve()})


def _is_ours(file: Path) -> bool:
    is_report = file.name == REPORT and report_kind(file) is not None
    is_note = is_edits_file(file) or file.name.endswith(".label.json")
    return is_report or is_note or is_own_output(file) or is_table(file)


def folder_names(files: Sequence[Path], reserved: str) -> list[str]:
    """Each file's stem; where stems are equal in any letter case, with its folder's name and then a number."""
    stems = [result_name(file) for file in files]
    counts = Counter(stem.casefold() for stem in [*stems, reserved])
    taken, names = set(counts), []
    for file, stem in zip(files, stems, strict=True):
        name = stem
        if counts[stem.casefold()] > 1:
            name = base = f"{folder_of(file).name}_{stem}"
            for number in range(2, 2 + len(taken)):
                if name.casefold() not in taken:
                    break
                name = f"{base}_{number}"
            taken.add(name.casefold())
        names.append(name)
    return names
