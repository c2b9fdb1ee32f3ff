"""Choose the reader for a file."""

from pathlib import Path

from ansmon.errors import InputError
from ansmon.files.options import ReadOptions
from ansmon.files.text_file import open_text
from ansmon.files.wfdb_file import open_wfdb
from ansmon.input import Input
from ansmon.recording.format import MAGIC
from ansmon.recording.reader import open_recording


def open_file(path: Path, options: ReadOptions) -> Input:
    try:
        header = path.with_suffix(".hea") if path.suffix == ".dat" else Path(f"{path}.hea")
        if header.is_file():
            path = header
        if not path.exists():
            raise InputError(f"There is no file {path}. Check the name and the folder.")
        if not path.is_file():
            raise InputError(f"{path} is a folder or a device. Name a file.")
        with path.open("rb") as file:
            if file.read(len(MAGIC)) == MAGIC:
                return open_recording(path)
        return open_wfdb(path, options) if path.suffix == ".hea" else open_text(path, options)
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Check its name and permissions."
        ) from error
