"""A strap over Bluetooth Low Energy, through bleak."""

import asyncio
import re
import sys
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial

from bleak import BleakClient
from bleak.backends.characteristic import BleakGATTCharacteristic

from ansmon_devices import protocols
from ansmon_devices.ble_scan import BLE_ERRORS, STEP_S, find
from ansmon_devices.device import Device
from ansmon_devices.errors import ChoiceError, DeviceError, LinkError, RefusalError
from ansmon_devices.events import Battery, Notice
from ansmon_devices.feed import Feed
from ansmon_devices.protocols.base import BleProtocol, Write, sig_uuid
from ansmon_devices.protocols.heart_rate import MEASUREMENT, HeartRate
from ansmon_devices.tasks import race
from ansmon_devices.timeline import host_time

BATTERY_LEVEL = sig_uuid("2a19")
REVISIONS = sig_uuid("2a26"), sig_uuid("2a28")
"""Of the firmware and of the software."""
BATTERY_EVERY_S = 300.0
CONNECT_S = 25.0
PAIR_S = 45.0
"""Also for steps at which macOS may show its own prompt."""
SILENCE_S = 8.0
FAREWELL_S = 1.2
DROPS_AT_START = 2
"""Some adapters lose the link whenever ECG starts. After so many such losses, intervals are used."""

_NEEDS_BOND = re.compile("not paired|authenticat|encryption|NotAuthorized", re.IGNORECASE)


class BleStrap(Device):
    def __init__(self, name: str, wanted: str, *, ecg: bool = True, pair_first: bool = False) -> None:
        super().__init__(name)
        self._wanted = wanted
        self._pair_first = pair_first
        self._drops_left = DROPS_AT_START if ecg else 0
        self._had_ecg = False

    async def stream(self, feed: Feed) -> None:
        self.progress(feed, f"Looking for {self._wanted}")
        found = await find(self._wanted)
        device = found.device
        feed.reached("found", f"{found.rssi} dBm")
        self._wanted = device.address  # never a namesake, later on
        self.progress(feed, f"Connecting to {device.name or device.address}")
        dropped = asyncio.Event()
        client = BleakClient(device, lambda _: dropped.set(), timeout=CONNECT_S)

        async def watch_link() -> None:
            await dropped.wait()
            raise LinkError("The link to the strap was lost. Keep it on, and near the computer.")

        try:
            async with asyncio.timeout(CONNECT_S):
                await client.connect()
            dropped.clear()  # BlueZ may have needed several tries
            feed.reached("connected", "")
            await race(watch_link(), self._use(client, feed), _read_details(client, feed))
        except DeviceError:
            raise
        except Exception as error:  # the systems' Bluetooth stacks raise more than bleak wraps
            raise LinkError(
                f"The strap did not answer ({str(error) or 'time-out'}). Move closer; if this stays, "
                "remove it from the system's Bluetooth devices."
            ) from error
        finally:
            with suppress(*BLE_ERRORS):
                await asyncio.wait_for(client.disconnect(), FAREWELL_S)

    async def _use(self, client: BleakClient, feed: Feed) -> None:
        """Stream ECG if the strap will give it, and else its intervals."""
        link = _Connection(client, feed, partial(self.progress, feed))
        offered = [known for known in protocols.find(BleProtocol) if all(map(link.has, known.notifying))]
        feed.reached("services", ", ".join(known.title for known in offered) or "none that ansmon can use")
        ecg = next((known() for known in offered if known is not HeartRate), None)
        try:
            if self._pair_first:
                await link.pair()
            if ecg and (self._drops_left or self._had_ecg):
                self._drops_left = max(0, self._drops_left - 1)
                await link.listen(ecg, partial(self._ecg_came, feed, ecg.title))
        except RefusalError as refusal:
            self._drops_left = 0
            why = f"The strap gives no ECG: {refusal}."
            if HeartRate not in offered:
                raise DeviceError(f"{why} Take its battery out for a moment, and try again.") from refusal
            feed.interrupt("change to intervals")
            feed.emit(Notice(f"{why} Using its own intervals instead."))
        else:
            if HeartRate not in offered:
                raise ChoiceError(
                    "This device has no heart-rate service or ECG that ansmon can use. Choose another."
                )
            if ecg and not feed.timeline.started:
                feed.emit(Notice("Using the strap's own intervals instead of its ECG."))
        try:
            await link.listen(HeartRate(), partial(self.delivering, feed, HeartRate.title))
        except RefusalError as refusal:
            raise DeviceError(f"The strap gives no intervals: {refusal}. Check that it is worn.") from refusal

    def _ecg_came(self, feed: Feed, title: str) -> None:
        self._had_ecg = True
        self.delivering(feed, title)


class _Connection:
    """Carries one protocol's conversation at a time over a connected client."""

    def __init__(self, client: BleakClient, feed: Feed, progress: Callable[[str], None]) -> None:
        self._client, self._feed, self._progress = client, feed, progress
        self._subscribed: set[str] = set()
        self._paired = False
        self._receive: Callable[[str, bytes], None] = lambda *_: None

    def has(self, characteristic: str) -> bool:
        return self._client.services.get_characteristic(characteristic) is not None

    async def pair(self) -> None:
        self._paired = True
        self._progress("Pairing: accept the system's prompt, if one appears")
        try:
            with suppress(NotImplementedError):  # macOS pairs by itself
                await asyncio.wait_for(self._client.pair(), PAIR_S)
        except BLE_ERRORS as error:
            raise RefusalError("pairing was refused; pair it in the system's Bluetooth settings") from error

    async def listen(self, protocol: BleProtocol, on_data: Callable[[], None]) -> None:
        """Never returns. Raises RefusalError if no data comes, and LinkError if it stops coming."""
        chores: asyncio.Queue[Write | DeviceError] = asyncio.Queue(16)
        last_data: float | None = None

        def receive(characteristic: str, data: bytes) -> None:
            nonlocal last_data
            now = host_time()
            with suppress(asyncio.QueueFull):  # only a device gone mad asks for so many answers
                try:
                    for item in self._feed.decode(protocol, data, now, characteristic):
                        if isinstance(item, Write):
                            chores.put_nowait(item)
                            continue
                        if characteristic in protocol.notifying:
                            last_data = now
                            on_data()
                        self._feed.push([item], now)
                except DeviceError as error:
                    chores.put_nowait(error)

        self._receive = receive
        try:
            await self._start(protocol)
            started = host_time()
            if last_data is None:
                self._progress(f"Waiting for {protocol.title}, for up to {protocol.first_data_s:.0f} s")
            while True:
                await asyncio.sleep(0.1)
                while not chores.empty():
                    if isinstance(chore := chores.get_nowait(), DeviceError):
                        raise chore
                    await self._bonded(partial(self._write, chore))
                if last_data is None and host_time() > started + protocol.first_data_s:
                    raise RefusalError(f"nothing came within {protocol.first_data_s:.0f} s")
                if last_data is not None and host_time() > last_data + SILENCE_S:
                    raise LinkError("The strap is connected but silent.")
        finally:
            self._receive = lambda *_: None
            with suppress(*BLE_ERRORS):
                for write in protocol.stop:
                    await asyncio.wait_for(self._write(write), FAREWELL_S)

    async def _start(self, protocol: BleProtocol) -> None:
        for characteristic in protocol.notifying:
            await self._bonded(partial(self._subscribe, characteristic))
        for write in protocol.start:
            await self._bonded(partial(self._write, write))
        if self.has(MEASUREMENT):  # for skin contact
            with suppress(*BLE_ERRORS):
                await asyncio.wait_for(self._subscribe(MEASUREMENT), STEP_S)

    async def _subscribe(self, characteristic: str) -> None:
        def notified(sender: BleakGATTCharacteristic, data: bytearray) -> None:
            self._receive(sender.uuid, bytes(data))

        if characteristic not in self._subscribed:
            await self._client.start_notify(characteristic, notified)
            self._subscribed.add(characteristic)

    async def _write(self, write: Write) -> None:
        await self._client.write_gatt_char(write.characteristic, write.data, response=True)

    async def _bonded(self, step: Callable[[], Awaitable[None]]) -> None:
        """Take a step, and if the strap wants a bond for it, pair and take it again."""
        try:
            await asyncio.wait_for(step(), PAIR_S if sys.platform == "darwin" else STEP_S)
        except BLE_ERRORS as error:
            if not _NEEDS_BOND.search(str(error)):
                raise
            if self._paired:
                raise RefusalError(
                    "it wants a new bond; remove it from the system's Bluetooth devices"
                ) from error
            await self.pair()
            await self._bonded(step)


async def _read_details(client: BleakClient, feed: Feed) -> None:
    revisions = []
    for characteristic in REVISIONS:
        with suppress(*BLE_ERRORS):
            text = await asyncio.wait_for(client.read_gatt_char(characteristic), STEP_S)
            revisions.append("".join(filter(str.isprintable, text.decode(errors="replace"))).strip())
    feed.reached("firmware", ", ".join(filter(None, revisions)) or "not stated")
    await _read_battery(client, feed)


async def _read_battery(client: BleakClient, feed: Feed) -> None:
    def report(_sender: object, level: bytearray) -> None:
        if level and level[0] <= 100:
            feed.emit(Battery(level[0]))

    # Not every strap has the level, or notifies of it.
    with suppress(*BLE_ERRORS):
        await asyncio.wait_for(client.start_notify(BATTERY_LEVEL, report), STEP_S)
    while True:
        with suppress(*BLE_ERRORS):
            report(None, await asyncio.wait_for(client.read_gatt_char(BATTERY_LEVEL), STEP_S))
        await asyncio.sleep(BATTERY_EVERY_S)
