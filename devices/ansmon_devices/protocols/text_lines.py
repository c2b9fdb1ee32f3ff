"""Boards that print one sample a line, such as an AD8232 on an Arduino. `!` means that a lead is off."""

import itertools
import re

import numpy as np

from ansmon_devices.errors import ChoiceError
from ansmon_devices.events import Contact
from ansmon_devices.packets import Counted, Packet
from ansmon_devices.protocols.base import SerialProtocol

LONGEST_LINE = 200
_NUMBER = re.compile(rb"[-+]?\d{1,10}(\.\d{1,10})?")
_SEPARATOR = re.compile(rb"\s*[,;\s]\s*")
LEAD_OFF, GARBAGE, SAMPLE = range(3)


class TextLines(SerialProtocol):
    name = "text"
    baud = 9600

    _rest = b"?"  # spoils the first line, whose start may be missing
    _wide_lines = 0

    def receive(self, data: bytes) -> list[Packet]:
        *lines, rest = re.split(rb"[\r\n]", self._rest + data)
        self._rest = rest[: LONGEST_LINE + 1]
        packets: list[Packet] = []
        parsed = (self._parse(line) for line in lines if line.strip())
        for kind, run in itertools.groupby(parsed, lambda pair: pair[0]):
            values = np.array([value for _, value in run])
            if kind != GARBAGE:
                packets.append(Contact(kind == SAMPLE))
            packets.append(Counted(values) if kind == SAMPLE else Counted(values[:0], lost=len(values)))
        return packets

    def _parse(self, line: bytes) -> tuple[int, float]:
        cells = _SEPARATOR.split(line.strip().rstrip(b",;"))
        if len(line) > LONGEST_LINE or not all(cell == b"!" or _NUMBER.fullmatch(cell) for cell in cells):
            return GARBAGE, 0.0
        if b"!" in cells:
            return LEAD_OFF, 0.0
        if self.channel is None and len(cells) > 1:
            self._wide_lines += 1
            if self._wide_lines > 20:
                raise ChoiceError(
                    f"The board prints {len(cells)} columns. Add channel=N to say which is the ECG."
                )
            return GARBAGE, 0.0
        self._wide_lines = 0
        column = (self.channel or 1) - 1
        return (SAMPLE, float(cells[column])) if column < len(cells) else (GARBAGE, 0.0)


PROTOCOL = TextLines
