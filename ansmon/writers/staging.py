"""Results appear whole or not at all."""

import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ansmon.errors import InputError


def result_name(file: Path) -> str:
    """The file's stem, unless that is only dots and would lead out of the folder."""
    return file.stem if file.stem.strip(". ") else f"_{file.name}"


@contextmanager
def staged(folder: Path, *sources: Path, outdates: Sequence[str] = ()) -> Iterator[Path]:
    """Yield a scratch folder whose files move into `folder` on success. Earlier results survive a failure.

    `outdates` names files that must not stay beside the new ones, even if they are not written this time.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=folder) as scratch:
            yield Path(scratch)
            moves = {file: folder / file.name for file in Path(scratch).iterdir()}
            targets = [*moves.values(), *(folder / name for name in outdates)]
            for source in {path.resolve() for path in sources} & {path.resolve() for path in targets}:
                raise InputError(f"The results would overwrite {source} itself. Choose another --out.")
            for target in filter(Path.exists, targets):  # Windows replaces no file that is open: all or none
                target.open("ab").close()
            for name in outdates:
                (folder / name).unlink(missing_ok=True)
            for file, target in moves.items():
                file.replace(target)
    except OSError as error:
        raise InputError(
            f"The results cannot be written to {folder}: {error.strerror}. "
            "Choose another --out, or close the program that has them open."
        ) from error
    finally:
        with suppress(OSError):
            folder.rmdir()  # only if nothing is in it


def make_way_for_report(folder: Path, kind: str) -> None:
    """`analyze` and `battery` both write a report.html. The other one's is kept, as <its kind>-report.html."""
    report = folder / "report.html"
    found = report.is_file() and re.search(rb'<meta name="ansmon" content="(\w+)">', report.read_bytes())
    if found and (other := found[1].decode()) != kind:
        report.replace(folder / f"{other}-report.html")
    (folder / f"{kind}-report.html").unlink(missing_ok=True)
