"""Results appear whole or not at all."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ansmon.errors import InputError


@contextmanager
def staged(folder: Path, source: Path) -> Iterator[Path]:
    """Yield a scratch folder whose files move into `folder` on success. Earlier results survive a failure."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=folder) as scratch:
            yield Path(scratch)
            moves = {file: folder / file.name for file in Path(scratch).iterdir()}
            if source.resolve() in [target.resolve() for target in moves.values()]:
                raise InputError(f"The results would overwrite {source} itself. Choose another --out.")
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
