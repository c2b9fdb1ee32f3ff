"""PhysioNet's WFDB records."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ansmon.errors import InputError
from ansmon.events import Ecg
from ansmon.files.channels import choose_channel, millivolts_per
from ansmon.files.options import ReadOptions
from ansmon.input import Input
from ansmon.limits import check_rate

BLOCK = 1 << 19
"""Samples read at a time."""


def open_wfdb(header_file: Path, options: ReadOptions) -> Input:
    import wfdb

    record = str(header_file.resolve().with_suffix(""))
    try:
        header = wfdb.rdheader(record)
    except Exception as error:  # wfdb raises whatever its parser trips over
        raise InputError(f"{header_file} is not a WFDB header ({error}). Fetch the record again.") from error
    if not header.n_sig:
        raise InputError(f"{header_file} lists no signal. Give the header of a record with an ECG.")
    channel = choose_channel(header_file.name, [name or "" for name in header.sig_name], options.channel)
    rate_hz = check_rate(options.rate_hz or float(header.fs), f"The rate of {header_file.name}")
    scale = millivolts_per(header.units[channel])

    def read(start: int, stop: int | None) -> Any:
        try:
            return wfdb.rdrecord(record, start, stop, channels=[channel]).p_signal[:, 0] * (scale or 1)
        except Exception as error:
            raise InputError(
                f"{header.file_name[channel]}, the signal of {header_file}, is missing or damaged ({error}). "
                "Put the whole file beside the header."
            ) from error

    def events() -> Iterator[Ecg]:
        for start in range(0, header.sig_len or 1, BLOCK):
            stop = min(start + BLOCK, header.sig_len) if header.sig_len else None
            yield Ecg(read(start, stop), rate_hz, first=start, calibrated=scale is not None)

    if header.sig_len:
        read(0, 1)
    return Input(
        name=header_file.name,
        format="WFDB",
        kind="ecg",
        events=events,
        chosen=f"channel {channel} ({header.sig_name[channel]}), {rate_hz:g} Hz, {header.units[channel]}",
        length_s=header.sig_len / rate_hz if header.sig_len else None,
    )
