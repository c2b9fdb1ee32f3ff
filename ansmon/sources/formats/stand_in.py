"""A temporary file that is read in place of the user's: what an archive holds, or numbers as text."""

import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from ansmon.core.codes import Floats
from ansmon.core.events import Event, Notice
from ansmon.core.input import Channel, Input
from ansmon.errors import InputError


class StandIn:
    """It is health data, so its folder is private, and goes when nothing can read from it any more."""

    def __init__(self, original: Path, name: str | None = None) -> None:
        folder = tempfile.mkdtemp(prefix="ansmon-")
        self._remove = weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        self._original, self.path = original, Path(folder, name or original.name)

    def open(self, write: Callable[[Path], object], read: Callable[[Path], Input]) -> Input:
        try:
            with self._renaming():
                self._write(write)
                source = read(self.path)
        except BaseException:
            self._remove()
            raise
        return replace(
            source,
            name=self._original.name,
            events=partial(self._events, source),
            channels=tuple(replace(each, read=partial(self._between, each)) for each in source.channels),
        )

    def _write(self, write: Callable[[Path], object]) -> None:
        try:
            self.path.touch(0o600)
            write(self.path)
        except OSError as error:
            raise InputError(
                f"{self._original} cannot be unpacked into {tempfile.gettempdir()}: {error.strerror}. "
                "Make room there, or name another folder in TMPDIR."
            ) from error

    def _renamed(self, text: str) -> str:
        text = text.replace(str(self.path), str(self._original))
        return text.replace(str(self.path.parent), str(self._original.parent))

    @contextmanager
    def _renaming(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            error.args = (self._renamed(str(error)),)
            raise

    def _events(self, source: Input) -> Iterator[Event]:
        with self._renaming():
            for event in source.events():
                yield replace(event, text=self._renamed(event.text)) if isinstance(event, Notice) else event

    def _between(self, channel: Channel, start_s: float, end_s: float) -> tuple[Floats, Floats]:
        with self._renaming():
            return channel.read(start_s, end_s)
