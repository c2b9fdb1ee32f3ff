"""The stretches of a recording that its markers name."""

from collections.abc import Sequence

from ansmon.core.events import Marker
from ansmon.core.segments import Segment

END = "End: "
"""A marker that starts like this closes the last one with the rest of its text."""


def from_markers(markers: Sequence[Marker], end_s: float) -> list[Segment]:
    """A marker's segment lasts until its end marker, or else until the next marker, or else to the end."""
    markers = sorted(markers, key=lambda marker: marker.time_s)
    segments, ends, next_s = [], {}, end_s
    for marker in reversed(markers):
        if marker.text.startswith(END):
            ends[marker.text.removeprefix(END)] = marker.time_s
        else:
            segments.append(Segment(marker.text, marker.time_s, ends.pop(marker.text, next_s)))
        next_s = marker.time_s
    return [segment for segment in reversed(segments) if segment.end_s > segment.start_s]
