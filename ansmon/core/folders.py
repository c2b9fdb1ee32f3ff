"""The user's own files: where they go, and who may read them. ANSMON_HOME moves them all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import platformdirs


def recordings_folder() -> Path:
    return Path(
        os.environ.get("ANSMON_HOME") or platformdirs.user_data_dir("ansmon", appauthor=False), "recordings"
    )


def settings_folder() -> Path:
    return Path(os.environ.get("ANSMON_HOME") or platformdirs.user_config_dir("ansmon", appauthor=False))


def preferences_file() -> Path:
    return settings_folder() / "window.json"


@contextmanager
def new_private_file(path: Path) -> Iterator[BinaryIO]:
    """For its owner alone. Raises FileExistsError rather than overwrite, and leaves nothing if writing fails."""
    file = os.fdopen(
        os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0), 0o600), "wb"
    )
    try:
        with file:
            yield file
    except BaseException:
        path.unlink()
        raise
