"""Files of one stem in one cohort.

A run of both calls their folders `patients_01` and `controls_01`, and a run of either calls its folder `01`. So
results move between these names, lest a person count twice or drop out.
"""

import glob
import itertools
import os
import re
from collections.abc import Collection
from pathlib import Path

from ansmon.analysis.provenance import Json
from ansmon.analysis.result_folder import KINDS, REPORT, ResultKind, read_stored, report_kind
from ansmon.errors import InputError
from ansmon.sources.hashes import source_hash
from ansmon.writers.staging import result_name, writing_to


def is_earlier_folder(folder: Path, origin: Json, typed: str, file: Path, sha256: str | None) -> bool:
    """Whether its result is of this file, which may have been renamed since. A folder that the user renamed is not.

    `origin` is what the result says of its source, and `typed` its path in the table: all that release 0.1.0 has.
    """
    if origin["name"] != file.name and origin.get("sha256") != sha256:
        return False
    source = Path(origin["folder"], origin["name"]) if "folder" in origin else Path(typed)
    stem, parent = re.escape(result_name(source)), re.escape(source.parent.name)
    if not (parent and re.fullmatch(rf"{stem}|{parent}_{stem}(_\d+)?", folder.name)):
        return False
    if os.path.realpath(source) == os.path.realpath(file):
        return True
    if origin.get("sha256") != sha256:
        return False
    # In a copy of a whole study, the original is still there, but not by the path that was typed.
    paths = [source, Path(typed)] if source.name == file.name else [source]
    is_gone = not all(map(os.path.exists, paths))
    is_replaced = any(_hash(path) not in (None, sha256) for path in paths)  # another file has its name now
    return is_gone or is_replaced or os.path.realpath(typed) == os.path.realpath(file)


def _hash(path: Path) -> str | None:
    try:
        return source_hash(path)
    except (InputError, OSError):
        return None


def make_room(file: Path, folder: Path, but: Collection[Path] = ()) -> dict[Path, str]:
    """Give a namesake's results another folder, if the two belong in the cohort together. Return notices by folder.

    Otherwise the later file takes the place of the earlier, as a cleaned copy of it should.
    """
    notices = {}
    for kind in KINDS:
        source = _source(folder, kind)
        if source and source != _real(file) and _belong_together(source, _real(file), folder):
            base = f"{source.parent.name}_{result_name(source)}"
            names = (base if number == 1 else f"{base}_{number}" for number in itertools.count(1))
            home = next(
                one for one in map(folder.with_name, names) if one not in but and _is_free(one, kind, source)
            )
            _move(folder, home, kind)
            notices[home] = f"The results of {source} were moved to {home}, and still count in the cohort."
    return notices


def _real(file: Path) -> Path:
    return Path(os.path.realpath(file.parent), file.name)


def _source(folder: Path, kind: ResultKind) -> Path | None:
    origin = (read_stored(folder, kind) or {}).get("input", {})
    return _real(Path(str(origin["folder"]), str(origin.get("name")))) if "folder" in origin else None


def _belong_together(source: Path, file: Path, folder: Path) -> bool:
    """Whether their folders already count side by side, or the file stands to the source as another one does.

    So sub-03/rr.csv joins sub-01/rr.csv, if sub-02/rr.csv is there too.
    """
    one, other, out = file.parent.name, source.parent.name, folder.parent
    is_there, is_new = os.path.lexists(source), not _has_results(out / f"{one}_{result_name(file)}")
    if not is_there and (one == other or (is_new and source.parent.is_dir())):  # it was moved here
        return False
    if one != other and (_count_beside(one, other, out) or _count_beside(other, one, out)):
        return True
    others = set(out.glob(f"*{glob.escape(result_name(file))}*")) - {folder}
    sources = {_source(other, kind) for other in others for kind in KINDS}
    if file in sources:
        return is_there
    siblings = [each for each in sources if each and each.name == file.name == source.name]
    is_like_one = any(_unlike(each, source) == _unlike(file, source) for each in siblings)
    return is_there and is_like_one and not _is_copy(file, source)


def _count_beside(group: str, other: str, out: Path) -> bool:
    """Whether results such as `patients_01` lie beside `controls_01`, or beside a control's `01`.

    Names will do, as release 0.1.0 stored no folder, and a study may have been moved or copied.
    """
    for home in out.glob(f"{glob.escape(group)}_*"):
        stem = home.name.removeprefix(f"{group}_")
        groups = {source.parent.name for kind in KINDS if (source := _source(out / stem, kind))}
        if _has_results(home) and (other in groups or _has_results(out / f"{other}_{stem}")):
            return True
    return False


def _has_results(folder: Path) -> bool:
    return any(read_stored(folder, kind) for kind in KINDS)


def _is_copy(file: Path, source: Path) -> bool:
    """By its content, or by such a folder as patients_v2 for patients."""
    pairs = zip(reversed(file.parts), reversed(source.parts), strict=False)
    is_named_so = any(re.match(rf"{re.escape(old)}[ _.-]", new) for new, old in pairs)
    return is_named_so or _hash(file) == _hash(source)


def _unlike(one: Path, other: Path) -> list[int]:
    """The places at which two paths differ, from their ends."""
    pairs = itertools.zip_longest(reversed(one.parts), reversed(other.parts))
    return [place for place, (first, second) in enumerate(pairs) if first != second]


def _is_free(home: Path, kind: ResultKind, source: Path) -> bool:
    in_the_way = any((home / name).exists() for name in kind.files) or home.is_file()
    return not in_the_way and all(_source(home, each) in (None, source) for each in KINDS)


def _move(folder: Path, home: Path, kind: ResultKind) -> None:
    names = {name: name for name in kind.files if (folder / name).exists()}
    if report_kind(folder / REPORT) == kind.name and kind.kept_report not in names:
        names[REPORT] = kind.kept_report if (home / REPORT).exists() else REPORT
    with writing_to(home):
        for name, new_name in names.items():
            (folder / name).replace(home / new_name)
