"""Serial streams of fixed-size frames, each with one sample and a counter."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from ansmon_devices.packets import Counted
from ansmon_devices.protocols.base import SerialProtocol


class FramedProtocol(SerialProtocol):
    """Garbage can look like a frame. So a frame counts only inside a run with consecutive counters, and
    only once the frames after it are sound too: the last ones before a fault may be spliced."""

    frame_size: ClassVar[int]
    counter_size: ClassVar[int]
    lock_frames: ClassVar[int]
    """The length of run that starts a stream."""
    held_frames: ClassVar[int] = 1
    calibrated: ClassVar[bool] = False

    _buffer = b""
    _locked = False
    _last_counter: int | None = None

    @abstractmethod
    def decode(self, frame: bytes) -> tuple[int, float] | None:
        """The counter and the sample, or None if these bytes are no frame."""

    def receive(self, data: bytes) -> list[Counted]:
        buffer, size, at = self._buffer + data, self.frame_size, 0
        runs: list[tuple[int, list[float]]] = []
        while True:
            frames = self._run(buffer, at)
            open_ended = at + (len(frames) + 1) * size > len(buffer)
            if self._locked or len(frames) >= self.lock_frames:
                if taken := frames[: -self.held_frames]:
                    runs.append((self._lost_before(taken[0][0]), [value for _, value in taken]))
                    self._last_counter = taken[-1][0]
                at += len(taken) * size
                self._locked = open_ended
            if open_ended:
                break
            at += 1
        self._buffer = buffer[at:]
        return [Counted(np.array(values, float), lost, self.calibrated) for lost, values in runs]

    def _run(self, buffer: bytes, start: int) -> list[tuple[int, float]]:
        frames: list[tuple[int, float]] = []
        for at in range(start, len(buffer) - self.frame_size + 1, self.frame_size):
            frame = self.decode(buffer[at : at + self.frame_size])
            if frame is None or (frames and frame[0] != (frames[-1][0] + 1) % self.counter_size):
                break
            frames.append(frame)
        return frames

    def _lost_before(self, counter: int) -> int:
        if self._locked or self._last_counter is None:
            return 0
        return (counter - self._last_counter - 1) % self.counter_size or self.counter_size
