"""What a file is known by."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

from ansmon.core.limits import LARGEST_FILE_BYTES, check_size
from ansmon.sources.files import parts_of
from ansmon.sources.options import ReadOptions
from ansmon.sources.text.decoding import readable


def source_hash(path: Path) -> str:
    """SHA-256 of a file or, for a recording in several files, of them all, one after the other by name."""
    return hash_of(file for file in sorted(parts_of(path)) if file.is_file())


def export_hash(path: Path, reading: ReadOptions) -> str:
    """What an export names its source by: X if that needed options, and so cannot stand in for the export."""
    return source_hash(path)[:8] if reading == ReadOptions() else "X"


def file_hash(path: Path) -> str:
    return hash_of([path])


def hash_of(files: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for path in files:
        with readable(path), path.open("rb") as file:
            check_size(path, LARGEST_FILE_BYTES)
            while block := file.read(1 << 20):
                digest.update(block)
    return digest.hexdigest()
