"""ISHNE 1.0 Holter files. The header's personal fields are never read."""

import binascii
import struct
from functools import partial
from pathlib import Path

import numpy as np

from ansmon.core.codes import Floats
from ansmon.core.input import Input
from ansmon.errors import InputError
from ansmon.sources.options import ReadOptions
from ansmon.sources.signals.tracks import Records, Run, Track, cut_short, numbers, sampled_input

MAGIC = b"ISHNE1.0"
FIXED_BYTES = 522
LEAD_FAULT = -32768

_LEADS = dict(enumerate(["I", "II", "III", "aVR", "aVL", "aVF", *(f"V{n}" for n in range(1, 7))], 5))
_OTHER_LEADS = {2: "X", 3: "Y", 4: "Z", 17: "ES", 18: "AS", 19: "AI"}


def open_ishne(path: Path, options: ReadOptions) -> Input:
    with path.open("rb") as file:
        header = file.read(1 << 20)
    if len(header) < FIXED_BYTES:
        raise InputError(f"{path} ends within its header. Fetch the file again.")
    checksum, _, stated, _, offset = struct.unpack_from("<H4i", header, 8)
    leads, *fields = struct.unpack_from("<37h", header, 156)
    rate_hz = struct.unpack_from("<h", header, 272)[0] or options.rate_hz or 0
    if not (1 <= leads <= 12 and offset >= FIXED_BYTES and rate_hz > 0):
        raise InputError(
            f"The header of {path} is damaged: it states {leads} leads at {rate_hz} Hz, from byte {offset}. "
            "Fetch the file again."
        )
    records = Records(path, offset, 2 * leads)
    count, notices = records.held(), []
    if stated > count and stated != count * leads:  # writers count the samples of one lead, or of all
        notices.append(cut_short(path, count / rate_hz))
    if checksum and offset <= len(header) and checksum != binascii.crc_hqx(header[10:offset], 0xFFFF):
        notices.append(f"The header of {path.name} fails its checksum. Check the rate and the leads.")
    tracks = []
    for lead, (code, nanovolts) in enumerate(zip(fields[:leads], fields[24:], strict=False)):
        name = _LEADS.get(code) or f"ECG {_OTHER_LEADS.get(code, lead + 1)}"
        unit, gain = ("mV", nanovolts / 1e6) if nanovolts > 0 else ("", 1.0)
        tracks.append(Track(name, unit, [Run(0.0, rate_hz, count, partial(_samples, records, lead, gain))]))
    return sampled_input(path, "ISHNE", tracks, options, notices=notices)


def _samples(records: Records, lead: int, gain: float, start: int, stop: int) -> Floats:
    counts = numbers(records.read(start, stop, slice(2 * lead, 2 * lead + 2)), "<i2")
    return np.where(counts == LEAD_FAULT, np.nan, counts * gain)
