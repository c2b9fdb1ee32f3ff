"""Choose the reader for a file, by its content."""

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
from ansmon.sources.formats.wfdb.record import header_beside, holds_signals, open_annotations, open_wfdb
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
