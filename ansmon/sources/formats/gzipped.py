"""Any format of one file, packed with gzip."""

import gzip
import shutil
import zlib
from collections.abc import Callable
from pathlib import Path

from ansmon.core.input import Input
from ansmon.core.limits import LARGEST_GUNZIPPED_BYTES, LARGEST_WHOLE_BYTES, MOST_PACKING
from ansmon.errors import InputError
from ansmon.sources.formats.brainvision import SIGNATURE
from ansmon.sources.formats.plain_text import text_companions
from ansmon.sources.formats.stand_in import StandIn
from ansmon.sources.options import ReadOptions

MAGIC = b"\x1f\x8b\x08"


def open_gzip(path: Path, options: ReadOptions, open_file: Callable[[Path, ReadOptions], Input]) -> Input:
    bare = path.with_suffix("") if path.suffix.lower() == ".gz" else path
    beside = text_companions(bare)

    def write(copy: Path) -> None:
        _unpack(path, copy, in_parts=bare.suffix.lower() in (".hea", ".eeg"))
        for file in beside:
            if file.stat().st_size <= LARGEST_WHOLE_BYTES:
                shutil.copyfile(file, copy.with_name(file.name))

    return StandIn(path, bare.name if beside else None).open(write, lambda copy: open_file(copy, options))


def _unpack(path: Path, copy: Path, in_parts: bool) -> None:
    try:
        with path.open("rb") as raw, gzip.open(raw) as packed, copy.open("wb") as file:
            start = packed.peek(100)
            if start.startswith(MAGIC):
                raise InputError(f"{path} is packed twice. Unpack it with gunzip.")
            if in_parts or SIGNATURE.match(start):
                raise InputError(
                    f"{path} is one of a recording's several files. Unpack them all with gunzip."
                )
            while piece := packed.read(1 << 20):
                room = min(LARGEST_GUNZIPPED_BYTES, max(LARGEST_WHOLE_BYTES, MOST_PACKING * raw.tell()))
                if file.tell() + len(piece) > room:
                    raise InputError(
                        f"{path} unpacks to over {MOST_PACKING} times its size, or to over "
                        f"{LARGEST_GUNZIPPED_BYTES / 1e9:g} GB. If it is the right file, unpack it with gunzip."
                    )
                file.write(piece)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path} is a gzip file that is damaged or cut short. Fetch it again.") from error
