"""What a protocol provides. A new instance is made for each connection."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from ansmon_devices.packets import Packet


def sig_uuid(short: str) -> str:
    return f"0000{short}-0000-1000-8000-00805f9b34fb"


@dataclass(frozen=True)
class Write:
    characteristic: str
    data: bytes


class BleProtocol(ABC):
    """Chosen if the connected device has all of its `notifying` characteristics."""

    title: ClassVar[str]
    service: ClassVar[str]
    name_prefixes: ClassVar[tuple[str, ...]] = ()
    """A scan lists a device that advertises the service, or whose name starts like this."""
    notifying: ClassVar[tuple[str, ...]]
    """Subscribed to in this order, before `start` is written."""
    start: ClassVar[tuple[Write, ...]] = ()
    stop: ClassVar[tuple[Write, ...]] = ()
    first_data_s: ClassVar[float] = 15.0

    @abstractmethod
    def receive(self, characteristic: str, data: bytes) -> Sequence[Packet | Write]:
        """Decode a notification; a malformed one gives nothing. May raise RefusalError or LinkError."""


class SerialProtocol(ABC):
    name: ClassVar[str]
    """As in `?protocol=`."""
    baud: ClassVar[int]
    rate_hz: float | None = None
    """None if it has to be measured."""
    start: Sequence[bytes] = ()
    stop: Sequence[bytes] = ()

    def __init__(self, channel: int | None = None, rate_hz: float | None = None) -> None:
        """Take the user's choices, if any, or raise ChoiceError. Channels count from 1, as on the boards."""
        self.rate_hz = rate_hz or self.rate_hz
        self.channel = channel

    @abstractmethod
    def receive(self, data: bytes) -> Sequence[Packet]:
        """Decode the next bytes, however they are cut, and find the way back in after garbage."""
