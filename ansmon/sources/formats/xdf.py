"""XDF, as LabRecorder writes the streams of LSL. Signal time starts with the heart's stream."""

import io
import re
import warnings
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ansmon.core.codes import Floats
from ansmon.core.events import Marker
from ansmon.core.input import Channel, Input
from ansmon.core.limits import LARGEST_XDF_BYTES, LOWEST_RATE_HZ, MOST_CHANNELS, MOST_MARKERS, check_size
from ansmon.errors import InputError
from ansmon.sources.formats.library_log import complaints
from ansmon.sources.options import ReadOptions
from ansmon.sources.signals.arrivals import even_runs
from ansmon.sources.signals.beat_series import OF_A_PULSE, SENTINELS, beats_input, from_intervals
from ansmon.sources.signals.channels import choose_channel, is_ecg
from ansmon.sources.signals.stream_names import FASTEST_BEATS_HZ, channel_names, has_intervals, is_simulated
from ansmon.sources.signals.tracks import Track, sampled_input
from ansmon.sources.text.cells import SECONDS, split_name, unit_named
from ansmon.sources.text.names import named_content, other_signal

MAGIC = b"XDF:"

_HEADER, _SAMPLES = 2, 3
_TRIGGER = re.compile(r"(markers?|trig(gers?)?|trg|stim?)[ _]?(\d*|stream)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class _StreamChannel:
    stream: int
    name: str
    unit: str
    rate_hz: float
    """As stated, and 0 for an irregular stream."""
    stamps_s: Floats
    values: NDArray[Any]
    simulated: bool

    @property
    def has_intervals(self) -> bool:
        """An app may state the rate of its sensor, and send one sample a beat."""
        span_s = float(np.ptp(self.stamps_s)) if len(self.stamps_s) else 0.0
        return has_intervals(self.name, min(self.rate_hz, len(self.stamps_s) / span_s if span_s else np.inf))


def open_xdf(path: Path, options: ReadOptions) -> Input:
    check_size(path, LARGEST_XDF_BYTES)
    channels, markers, notices = _contents(path)
    number = _choose(path, channels, options, notices)
    heart = channels[number]
    if len(heart.values) < 3 or not (np.abs(heart.stamps_s) < 1e15).all():
        raise InputError(
            f"{heart.name} in {path} has next to no samples, or damaged times. Check the recording."
        )
    if options.content == "intervals" or (heart.has_intervals and options.content != "ecg"):
        rr_s, unit = _intervals(heart, options)
        origin_s, stretch = float(heart.stamps_s[0] - np.nan_to_num(rr_s[0])), 1.0
        series = from_intervals(path, rr_s, heart.stamps_s - origin_s, keep_axis=True)
        chosen = f"channel {number} ({heart.name}), intervals in {unit}"
        beside_pulse = any(other_signal(each.name) == "a pulse wave" for each in channels)
        words = re.findall("[a-z]+", heart.name.lower())
        if "ppi" in words or ("ibi" in words and beside_pulse):
            notices.append(OF_A_PULSE)
        source = beats_input(path, "XDF", chosen, series, _shifted(markers, origin_s), notices)
    else:
        runs = even_runs(path, heart.stamps_s, heart.values, heart.rate_hz, notices)
        origin_s, stretch = runs[0].start_s, runs[0].rate_hz / (options.rate_hz or runs[0].rate_hz)
        runs = [replace(run, start_s=run.start_s - origin_s) for run in runs]
        tracks = [Track(f"#{n}", "", []) for n in range(len(channels))]
        tracks[number] = Track(heart.name, heart.unit, runs)
        options = replace(options, channel=heart.name)
        source = sampled_input(path, "XDF", tracks, options, _shifted(markers, origin_s), notices)
    others = [each for each in channels if each is not heart and len(each.values)]
    return replace(
        source,
        simulated=heart.simulated,
        channels=tuple(Channel(c.name, c.unit, partial(_between, c, origin_s, stretch)) for c in others),
    )


def _shifted(markers: list[Marker], origin_s: float) -> list[Marker]:
    return [replace(marker, time_s=marker.time_s - origin_s) for marker in markers]


def _intervals(channel: _StreamChannel, options: ReadOptions) -> tuple[Floats, str]:
    """In seconds, with NaN for one that was not measured, and the unit that they had."""
    values = np.where(np.isfinite(channel.values), channel.values, np.nan).astype(float)
    values[np.isin(values, SENTINELS)] = np.nan
    unit = options.time_unit or unit_named(channel.unit) or split_name(channel.name)[1] or ""
    if unit not in SECONDS:
        unit = "ms" if 2 * np.sum(values > 10) > np.sum(values > 0) else "s"
    return values * SECONDS[unit], unit


def _between(
    channel: _StreamChannel, origin_s: float, stretch: float, start_s: float, end_s: float
) -> tuple[Floats, Floats]:
    time_s = (np.maximum.accumulate(channel.stamps_s) - origin_s) * stretch
    inside = (time_s >= start_s - 1e-6) & (time_s <= end_s + 1e-6)
    return time_s[inside], channel.values[inside].astype(float)


def _choose(path: Path, channels: list[_StreamChannel], options: ReadOptions, notices: list[str]) -> int:
    if not channels:
        raise InputError(
            f"{path} holds no stream of numbers. Record it again, with the ECG's stream selected."
        )
    if options.channel is not None:
        number = choose_channel(path.name, [each.name for each in channels], options.channel)
        if (
            not (options.content or channels[number].has_intervals)
            and channels[number].rate_hz < LOWEST_RATE_HZ
        ):
            _refuse_rates(path, [channels[number]])
        return number
    filled = [(n, each) for n, each in enumerate(channels) if len(each.values)]
    sampled = [(n, each) for n, each in filled if not 0 < each.rate_hz <= FASTEST_BEATS_HZ]  # no summaries
    ecgs = [n for n, each in sampled if is_ecg(each.name) and options.content != "intervals"]
    fitting = ecgs or [n for n, each in filled if each.has_intervals and options.content != "ecg"]
    listing = ", ".join(f"{n} ({channels[n].name[:60]})" for n in (fitting or range(len(channels)))[:100])
    if not fitting:
        _refuse_rates(path, [each for _, each in filled], f" Or give --channel one of: {listing}.")
        raise InputError(
            f"No stream of {path} with samples is named like an ECG or like intervals. "
            f"Give --channel one of: {listing}."
        )
    if len({channels[n].stream for n in fitting}) > 1:
        notices.append(
            f"Several streams of {path.name} fit, and the first is used. See --channel: {listing}."
        )
    return fitting[0]


def _refuse_rates(path: Path, channels: list[_StreamChannel], or_else: str = "") -> None:
    for each in channels:
        if other_signal(each.name) == "heart rates" or (
            has_intervals(each.name, 0) and not each.has_intervals
        ):
            raise InputError(
                f"{each.name[:60]} in {path} holds heart rates, or repeats each interval, and does not tell when "
                f"each beat fell. Record the ECG, or one interval for each beat.{or_else}"
            )


def _sound_bytes(path: Path) -> int:
    """How far the chunks are whole. pyxdf believes their counts, and repeats samples where one is cut."""
    size, place, widths = path.stat().st_size, len(MAGIC), {}
    with path.open("rb") as file:
        while place < size:
            file.seek(place)
            head = file.read(24)
            body = head[1 + head[0] :].ljust(15, b"\0")
            length = int.from_bytes(head[1 : 1 + head[0]], "little")
            if head[0] not in (1, 4, 8) or length < 2 or place + 1 + head[0] + length > size:
                break
            tag, stream = int.from_bytes(body[:2], "little"), body[2:6]
            if tag == _HEADER:
                file.seek(place)
                stated = re.search(rb"<channel_count>\s*(\d{1,9})", file.read(min(length + 9, 1 << 24)))
                widths[stream] = int(stated[1]) if stated else 0
                if sum(widths.values()) > MOST_CHANNELS:
                    raise InputError(f"{path} has over {MOST_CHANNELS} channels. Record fewer streams.")
            elif tag == _SAMPLES:
                count = int.from_bytes(body[7 : 7 + body[6]], "little")
                if stream not in widths or count * (1 + widths[stream]) > length:
                    break
            place += 1 + head[0] + length
    return place


def _contents(path: Path) -> tuple[list[_StreamChannel], list[Marker], list[str]]:
    import pyxdf

    sound = _sound_bytes(path)
    whole = sound == path.stat().st_size
    channels: list[_StreamChannel] = []
    markers: list[Marker] = []
    with complaints("pyxdf") as errors, warnings.catch_warnings(action="ignore"), path.open("rb") as file:
        try:
            streams, _ = pyxdf.load_xdf(
                file if whole else io.BytesIO(file.read(sound)), dejitter_timestamps=False
            )
            for number, stream in enumerate(streams):
                own_channels, own_markers = _parts(number, stream)
                channels += own_channels
                markers += own_markers
        except MemoryError:
            raise
        except Exception as error:  # pyxdf raises whatever its parser trips over
            raise InputError(f"{path} is an XDF file that is damaged. Fetch it again.") from error
    if whole and not errors and all("footer" in stream for stream in streams):
        return channels, markers, []
    if not any(len(channel.values) for channel in channels):
        raise InputError(
            f"{path} is an XDF file that is damaged or cut short before its samples. Fetch it again."
        )
    return channels, markers, [f"{path.name} is damaged or cut short. What could be read is used."]


def _child(node: Any, name: str) -> Any:
    return (node.get(name) or [None])[0] if isinstance(node, dict) else None


def _field(node: Any, name: str) -> str:
    return text.strip() if isinstance(text := _child(node, name), str) else ""


def _parts(number: int, stream: dict[str, Any]) -> tuple[list[_StreamChannel], list[Marker]]:
    """Some apps give their intervals and heart rates the type of markers."""
    name, kind = _field(stream["info"], "name"), _field(stream["info"], "type")
    marks = bool(re.search("marker|event|trigger|stim", kind, re.IGNORECASE))
    rate_hz, steps_s = float(_field(stream["info"], "nominal_srate")), np.diff(stream["time_stamps"])
    # Streams of markers often state a rate that they do not keep.
    sampled = bool(rate_hz and len(steps_s) and np.median(steps_s) * rate_hz < 5)
    if isinstance(stream["time_series"], list):
        is_markers = (marks or not sampled) and named_content(name) != "intervals"
        return [], _markers(stream, sampled) if is_markers else []
    if marks and not (sampled or has_intervals(name, 0) or other_signal(name) == "heart rates"):
        return [], _markers(stream, sampled)
    channels = _channels(number, stream)
    triggers = [each for each in channels if sampled and (marks or _TRIGGER.fullmatch(each.name))]
    return channels, [marker for each in triggers for marker in _codes(each)]


def _markers(stream: dict[str, Any], sampled: bool) -> list[Marker]:
    """A sampled stream sends an empty text for each sample without a marker."""
    markers = []
    for time_s, row in zip(stream["time_stamps"].tolist(), stream["time_series"], strict=False):
        words = " ".join(cell if isinstance(cell, str) else f"{cell:.12g}" for cell in row).split()
        if words or not sampled:
            markers.append(Marker(time_s, " ".join(words) or "Marker"))
        if len(markers) == MOST_MARKERS:
            break
    return markers


def _codes(trigger: _StreamChannel) -> list[Marker]:
    """A marker wherever a line that seldom changes takes on a code."""
    values = trigger.values
    onsets = np.flatnonzero(np.append(False, values[1:] != values[:-1]) & (values > 0))
    if len(onsets) > min(len(values) / 20, MOST_MARKERS):
        return []
    return [Marker(float(trigger.stamps_s[at]), f"{values[at]:.12g}") for at in onsets]


def _channels(number: int, stream: dict[str, Any]) -> list[_StreamChannel]:
    info, width = stream["info"], stream["time_series"].shape[1]
    name, kind, described = _field(info, "name"), _field(info, "type"), _child(info, "desc")
    listed = _child(described, "channels")
    nodes = listed.get("channel", []) if isinstance(listed, dict) else []
    nodes = (nodes + [None] * width)[:width]
    labels = [_field(node, "label") or _field(node, "name") for node in nodes]
    simulated = is_simulated(name, _field(described, "simulated"))
    rate_hz = float(_field(info, "nominal_srate"))
    names = channel_names(name, kind, labels, [_field(node, "type") for node in nodes])
    return [
        _StreamChannel(number, label, _field(node, "unit"), rate_hz, stream["time_stamps"], values, simulated)
        for label, node, values in zip(names, nodes, stream["time_series"].T, strict=True)
    ]
