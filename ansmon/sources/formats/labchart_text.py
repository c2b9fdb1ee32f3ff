"""LabChart's export as text: blocks of rows, each under its own header, with comments at the rows' ends."""

import math
import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from ansmon.core.events import Marker
from ansmon.core.input import Input
from ansmon.core.limits import MOST_CHANNELS, MOST_MARKERS
from ansmon.errors import InputError
from ansmon.sources.formats.long_text import RowReader, Rows, sample
from ansmon.sources.options import ReadOptions
from ansmon.sources.signals.tracks import SHORTEST_PAUSE_S, Run, Track, sampled_input
from ansmon.sources.text.cells import DAY_S, SECONDS, Clock, unit_named, voltage_ratio
from ansmon.sources.text.decoding import text_pieces

MOST_BLOCKS = 10_000

_HEADER = re.compile(r"^([A-Za-z]+)=([\t,;]?)(.*)\n?", re.MULTILINE)
_HERTZ = {"hz": 1, "khz": 1000}
_DATE = re.compile(r"\d+[-/.]\w+[-/.]\d+")


@dataclass
class _TextBlock:
    rows: Rows
    header: dict[str, list[str]] = field(default_factory=dict)
    comments: list[tuple[int, str]] = field(default_factory=list)
    """With their lines."""

    def cell(self, key: str, place: int = 0, default: str = "") -> str:
        cells = self.header.get(key, [])
        return cells[place] if place < len(cells) else default


def is_labchart_text(head: str) -> bool:
    return bool(
        re.match(r"\s*Interval=[\t,; ]", head) and re.search(r"\n(ChannelTitle|Range|\w+Time\w*)=", head)
    )


def open_labchart_text(path: Path, encoding: str, options: ReadOptions) -> Input:
    notices: list[str] = []
    blocks = _blocks(path, encoding, notices)
    reader = RowReader(path, partial(text_pieces, path, encoding))
    channels: dict[tuple[str, int], tuple[str, list[Run]]] = {}
    markers: list[Marker] = []
    free_s, unplaced = 0.0, 0
    for block in blocks:
        rows, step_s, names = block.rows, _step(path, block), _names(path, block)
        lead = _leading(path, block, len(names), step_s, options)
        stated_s = [time_s for time_s in _since(blocks[0], block) if time_s > free_s]
        start_s = stated_s[0] if stated_s else free_s
        if not stated_s and block is not blocks[0]:
            unplaced += 1
        free_s = start_s + rows.count * step_s + max(SHORTEST_PAUSE_S, 2 * step_s)
        seen = Counter[str]()
        for place, name in enumerate(names):
            seen[name] += 1
            unit, runs = channels.get((name, seen[name]), ("", []))
            unit = unit or _unit(block, place)  # a channel that is off has none
            channels[name, seen[name]] = unit, runs
            gain = voltage_ratio(_unit(block, place), unit)
            if _unit(block, place) and math.isnan(gain):
                notices.append(
                    f"{name} changes its unit in line {rows.line + 1}, and counts as missing there."
                )
            runs.append(reader.run(rows, lead + len(names), lead + place, start_s, 1 / step_s, gain))
        markers += [Marker(start_s + (line - rows.line) * step_s, text) for line, text in block.comments]
        if block is blocks[0] and lead and re.fullmatch(r"[-\d.,:]*[1-9][\d.,:]*", rows.first[0]):
            notices.append(f"The first row of {path.name}, at {rows.first[0]} in LabChart, is at 0 s here.")
    if unplaced:
        notices.append(f"Blocks of {path.name} whose start is unknown follow after a short gap: {unplaced}.")
    tracks = [Track(name, unit, runs) for (name, _), (unit, runs) in channels.items()]
    return sampled_input(path, "LabChart text", tracks, options, markers, notices)


def _blocks(path: Path, encoding: str, notices: list[str]) -> list[_TextBlock]:
    blocks, line, comments = [_TextBlock(Rows("\t"))], 0, 0
    for piece in text_pieces(path, encoding):
        start = 0
        headers = list(_HEADER.finditer(piece)) if "=" in piece else []
        for header in [*headers, None]:  # the rows before each line of a header, and then the rest
            text = piece[start : header.start()] if header else piece[start:]
            block = blocks[-1]
            block.rows.add_whole(path, text, line, notices)
            found = _comments(text, line, len(block.header.get("ChannelTitle", ())))
            block.comments += found
            line, comments = line + text.count("\n"), comments + len(found)
            if header:
                if header[1] == "Interval" or block.rows.count:
                    block = _TextBlock(Rows(header[2] or "\t"))
                    blocks.append(block)
                block.header[header[1]] = [cell.strip(' "') for cell in header[3].split(block.rows.delimiter)]
                start, line = header.end(), line + 1
            if len(blocks) > MOST_BLOCKS + 1 or comments > MOST_MARKERS:
                raise InputError(
                    f"{path} has over {MOST_BLOCKS:,} blocks or {MOST_MARKERS:,} comments. Export a part of it."
                )
    if not any(block.rows.count for block in blocks):
        raise InputError(f"{path} has LabChart's header, but no samples. Export it again.")
    if not blocks[-1].rows.count:
        notices.append(f"{path.name} is cut short in the header of its last block, which is left out.")
    return [block for block in blocks if block.rows.count]


def _comments(text: str, line: int, channels: int) -> list[tuple[int, str]]:
    """A comment follows #* if it is for all channels, and else its channel's number. Its text may hold a #3 too."""
    further = "|".join(map(str, range(-1, min(channels, MOST_CHANNELS) + 1)))
    return [
        (number, comment.strip(' \t",;') or "Comment")
        for number, row in enumerate(text.split("\n") if "#" in text else (), line)
        if "#" in row
        for rest in re.split(r'(?<=[\s,;"])#(?:\*|-?\d+(?=\s|$))', row, maxsplit=1)[1:]
        for comment in re.split(rf'(?<=[\s,;"])#(?:\*|(?:{further})(?=\s|$))', rest)
    ]


def _step(path: Path, block: _TextBlock) -> float:
    if match := re.fullmatch(r"(\d{1,9}(?:[.,]\d+)?(?:[eE]-?\d\d?)?)\s*(\D*)", block.cell("Interval")):
        number, hertz = sample(match[1]), _HERTZ.get(match[2].lower(), 0)
        unit_s = SECONDS.get(unit_named(match[2] or "s") or "", 0)
        step_s = 1 / (number * hertz) if number and hertz else number * unit_s
        if step_s > 1e-9:
            return step_s
    raise InputError(
        f"{path}: the block from line {block.rows.line + 1} has no Interval= like 0.001 s. "
        "Export it again from LabChart, with the block header."
    )


def _since(first: _TextBlock, block: _TextBlock) -> list[float]:
    """Seconds between two starts, by Excel's count of days and by the written time, the surer first."""
    times_s, clock = [], Clock()
    with suppress(ValueError):
        start, end = (clock(each.cell("ExcelDateTime", 1)) for each in (first, block))
        times_s.append(end - start)
    with suppress(ValueError):
        start, end = (sample(each.cell("ExcelDateTime")) for each in (first, block))
        # The written date may be ambiguous, and the count rounded by a spreadsheet.
        rounded = len(block.cell("ExcelDateTime")) < 16
        times_s.insert(len(times_s) if rounded else 0, (end - start) * DAY_S)
    return [round(time_s, 4) for time_s in times_s]


def _names(path: Path, block: _TextBlock) -> list[str]:
    filled = [
        place
        for key in ("ChannelTitle", "Range")
        for place, cell in enumerate(block.header.get(key, []))
        if cell
    ]
    if not 0 <= max(filled, default=-1) < MOST_CHANNELS:
        raise InputError(
            f"{path}: the block from line {block.rows.line + 1} names no channels, or over {MOST_CHANNELS}. "
            "Export it again from LabChart, with the block header."
        )
    return [block.cell("ChannelTitle", place) or f"Channel {place + 1}" for place in range(max(filled) + 1)]


def _unit(block: _TextBlock, place: int) -> str:
    """That of the range, unless the channel was converted to another."""
    converted = block.cell("UnitName", place, "*")
    return block.cell("Range", place).partition(" ")[2].strip() if converted == "*" else converted


def _leading(path: Path, block: _TextBlock, channels: int, step_s: float, options: ReadOptions) -> int:
    """How many columns of time and date precede the channels. The header does not tell."""
    rows = block.rows
    filled = max((place for place, cell in enumerate(rows.first, 1) if cell.strip()), default=0)
    known = 0  # the last channels may be empty
    while known < len(rows.first) - channels and (
        _DATE.match(rows.first[known]) or (rows.count > 2 and rows.is_time(known, step_s))
    ):
        known += 1
    lead = max(filled - channels, known)
    others = [place for place in range(lead) if not _DATE.match(rows.first[place])]
    if len(others) > (4 if block.cell("DateFormat") else 1):
        raise InputError(
            f"{path}, line {rows.line + 1} has more columns than the time and the header's {channels} channels. "
            "Export it again from LabChart, as text with tabs."
        )
    if others and not options.rate_hz and not any(rows.is_time(place, step_s) for place in others):
        raise rows.uneven(path, step_s)
    return lead
