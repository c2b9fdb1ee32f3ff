"""The raw packets that `ansmon doctor --capture` wrote."""

from pathlib import Path

from ansmon.core.events import Ecg, Notice, Signal
from ansmon.core.input import Input
from ansmon.core.limits import check_length, check_size
from ansmon.errors import InputError
from ansmon_devices.capture import replay
from ansmon_devices.errors import DeviceError

LARGEST_BYTES = 100_000_000


def open_capture(path: Path) -> Input:
    check_size(path, LARGEST_BYTES)
    lines = path.read_text("utf-8", "replace").strip().splitlines()
    cut = not lines[-1].endswith("]")
    try:
        events = replay(lines[:-1] if cut else lines)
    except (ValueError, OverflowError, RecursionError, DeviceError) as error:
        raise InputError(
            f"{path} is a capture that cannot be replayed: {error}. Capture again, or upgrade ansmon."
        ) from error
    if not (signals := [event for event in events if isinstance(event, Signal)]):
        raise InputError(f"The device gave no signal in the capture {path}. `ansmon doctor SOURCE` says why.")
    if cut:
        events.insert(0, Notice(f"{path.name} is cut short in its last line, which is left out."))
    has_ecg = any(isinstance(event, Ecg) for event in signals)
    return Input(
        name=path.name,
        format="capture",
        kind="ecg" if has_ecg else "beats",
        events=lambda: iter(events),
        chosen=f"{'ECG' if has_ecg else 'intervals'} from raw packets",
        length_s=check_length(signals[-1].end_s - signals[0].start_s, path),
    )
