"""Choose the reader for a file, by its content."""

from contextlib import suppress
from pathlib import Path

from ansmon.core.input import Input
from ansmon.core.limits import LARGEST_FILE_BYTES, check_size
from ansmon.errors import InputError
from ansmon.recording.format import MAGIC
from ansmon.recording.reader import open_recording
from ansmon.sources.formats import ishne
from ansmon.sources.formats.edf import is_edf, open_edf
from ansmon.sources.formats.fit import is_fit, open_fit
from ansmon.sources.formats.labchart import open_labchart
from ansmon.sources.formats.matlab import is_matlab
from ansmon.sources.formats.plain_text import open_text
from ansmon.sources.formats.wfdb.record import (
    header_beside,
    holds_signals,
    open_annotations,
    open_wfdb,
    wfdb_companions,
)
from ansmon.sources.options import ReadOptions
from ansmon.sources.text.decoding import check_file, first_bytes, is_binary, readable


def open_file(path: Path, options: ReadOptions) -> Input:
    """Raises InputError, here or, for a fault far into a long file, while its events are read."""
    with readable(path):
        header = header_beside(path)
        if header and not path.is_file() and (header.stem == path.name or holds_signals(header, path)):
            return open_wfdb(header, options)
        check_file(path)
        check_size(path, LARGEST_FILE_BYTES)
        start = first_bytes(path)
        if not start:
            raise InputError(f"{path} is empty. Export or fetch it again.")
        if start.startswith(MAGIC):
            return open_recording(path)
        if is_edf(start):
            return open_edf(path, options)
        if start.startswith(ishne.MAGIC):
            return ishne.open_ishne(path, options)
        if is_fit(start):
            return open_fit(path)
        if path.suffix.lower() == ".hea":
            return open_wfdb(path, options)
        if header and holds_signals(header, path):
            return open_wfdb(header, options)
        if is_matlab(start):
            return open_labchart(path, options)
        if header and is_binary(start):
            return open_annotations(path, header, options)
        return open_text(path, options)


def companions(path: Path) -> list[Path]:
    """The other files that belong to the recording that this file opens, and are no subject of their own."""
    found: list[Path] = []
    with suppress(InputError, OSError, ValueError):
        if path.suffix.lower() == ".vhdr":
            found = [path.with_suffix(ending) for ending in (".eeg", ".vmrk")]
        else:
            found = wfdb_companions(path)
        return [file for file in dict.fromkeys(found) if file != path and file.is_file()]
    return []
