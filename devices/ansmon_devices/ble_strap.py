"""A strap over Bluetooth Low Energy, through bleak."""

import asyncio
import math
import re
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial

from bleak import BleakClient
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.exc import BleakDBusError, BleakError, BleakGATTProtocolError

from ansmon_devices import protocols
from ansmon_devices.ble_scan import BLE_ERRORS, STEP_S, find, on_macos
from ansmon_devices.device import Device
from ansmon_devices.errors import ChoiceError, DeviceError, LinkError, RefusalError
from ansmon_devices.events import Battery, Link, Notice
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
PAIR_S = 90.0
"""Windows has taken 60 s. Also for steps at which macOS may show its own prompt."""
SILENCE_S = 8.0
FAREWELL_S = 1.2
DROPS_AT_START = 2
"""Some adapters lose the link whenever ECG starts. After so many such losses, intervals are used."""
SECOND_CHANCE_S = 60.0
"""In case those losses were chance, ECG is tried after this long on intervals. Only once, as it costs a gap."""

_NEEDS_BOND = re.compile("not paired|authenticat|encryption|authoriz", re.IGNORECASE)
_PAIRING_FAILED = re.compile("pair|authenticat", re.IGNORECASE)
_PAIRING_REFUSED = "pairing was refused; pair it in the system's Bluetooth settings"


class BleStrap(Device):
    def __init__(self, name: str, wanted: str, *, ecg: bool = True, pair_first: bool = False) -> None:
        super().__init__(name)
        self._wanted = wanted
        self._pair_first = pair_first
        self._wants_ecg = ecg
        self._drops_left = DROPS_AT_START
        self._had_ecg = self._on_intervals = False
        self._second_chance = True
        self._told = ""

    async def stream(self, feed: Feed) -> None:
        self.progress(feed, f"Looking for {self._wanted}")
        found = await find(self._wanted)
        device = found.device
        feed.reached("found", found.reception)
        if found.in_use:
            raise DeviceError("Another program on this computer is using the strap. Close that one first.")
        self._wanted = device.address  # never a namesake, later on
        prompt = "; accept the system's prompt to pair, if one appears" if self._pair_first else ""
        self.progress(feed, f"Connecting to {device.name or device.address}{prompt}")
        dropped = asyncio.Event()
        limit_s = CONNECT_S + PAIR_S * self._pair_first
        client = BleakClient(device, lambda _: dropped.set(), timeout=limit_s, pair=self._pair_first)

        async def watch_link() -> None:
            await dropped.wait()
            raise LinkError("The link to the strap was lost. Keep it on, and near the computer.")

        try:
            # bleak's own limit must come first: on macOS nothing else withdraws the attempt.
            async with asyncio.timeout(limit_s + STEP_S):
                await self._connect(client)
            dropped.clear()  # BlueZ may have needed several tries
            feed.reached("connected", "")
            await race(watch_link(), self._use(client, feed, found.name), _read_details(client, feed))
        except DeviceError:
            raise
        except Exception as error:  # the systems' Bluetooth stacks raise more than bleak wraps
            raise _explain(error) from error
        finally:
            with suppress(*BLE_ERRORS):
                await asyncio.wait_for(client.disconnect(), FAREWELL_S)

    async def _connect(self, client: BleakClient) -> None:
        try:
            await client.connect()
        except BleakError as error:
            if not (self._pair_first and _PAIRING_FAILED.search(str(error))):
                raise
            self._pair_first = False  # it may give its intervals without a bond
            raise LinkError(f"The strap's {_PAIRING_REFUSED}.") from error

    async def _use(self, client: BleakClient, feed: Feed, name: str) -> None:
        """Stream ECG if the strap will give it, and else its intervals."""
        link = _Connection(client, feed, partial(self.progress, feed))
        known = protocols.find(BleProtocol)
        offered = [one for one in known if all(map(link.has, one.notifying))]
        feed.reached("services", ", ".join(one.title for one in offered) or "none that ansmon can use")
        ecg = next((one for one in offered if one is not HeartRate), None)
        has_intervals = HeartRate in offered
        if not (ecg and self._wants_ecg):
            expected = not ecg and any(name.startswith(one.name_prefixes) for one in known)
            self._do_without_ecg(feed, has_intervals, offered=bool(ecg), expected=expected)
            await self._intervals(link, feed)
            return
        if not (self._drops_left or self._had_ecg) and has_intervals:
            self._tell(
                feed,
                "The link fails whenever ECG starts. Using the strap's own intervals instead of its ECG.",
            )
            await race(
                self._intervals(link, feed),
                asyncio.sleep(SECOND_CHANCE_S if self._second_chance else math.inf),
            )
            self._second_chance = False
            feed.interrupt("change to ECG")
        try:
            self._drops_left = max(0, self._drops_left - 1)
            if self._pair_first:
                await link.pair()  # for a link that was there already
            await link.listen(ecg(), partial(self._ecg_came, feed, ecg.title))
        except RefusalError as refusal:
            self._drops_left = 1  # a refusal is no loss of the link
            why = f"The strap gives no ECG: {refusal}."
            if not has_intervals:
                raise DeviceError(f"{why} Take its battery out for a moment, and try again.") from refusal
            feed.interrupt("change to intervals")
            self._tell(feed, f"{why} Using its own intervals instead.")
        await self._intervals(link, feed)

    def _do_without_ecg(self, feed: Feed, has_intervals: bool, *, offered: bool, expected: bool) -> None:
        absent = "The strap has no ECG service. If its model can give ECG, update its firmware."
        if has_intervals:
            if expected and self._wants_ecg:
                self._tell(feed, f"{absent} Using its own intervals instead.")
            elif offered:
                self._tell(feed, "Using the strap's own intervals instead of its ECG.")
        elif offered:
            raise ChoiceError("This strap gives ECG but no intervals. Leave out ecg=no.")
        elif expected:
            raise ChoiceError(f"{absent} It has no heart-rate service either.")
        else:
            raise ChoiceError(
                "This device has no heart-rate service or ECG that ansmon can use. Choose another."
            )

    async def _intervals(self, link: "_Connection", feed: Feed) -> None:
        def came() -> None:
            self._drops_left, self._on_intervals = 1, True  # the next link tries ECG again
            self.delivering(feed, HeartRate.title)

        try:
            await link.listen(HeartRate(), came)
        except RefusalError as refusal:
            raise DeviceError(f"The strap gives no intervals: {refusal}. Check that it is worn.") from refusal

    def _ecg_came(self, feed: Feed, title: str) -> None:
        if self._on_intervals:
            self._tell(feed, "The strap now gives its ECG, which is used from here on.")
            if self._delivering:
                feed.emit(Link("connected", f"Connected: {title}"))
        self._had_ecg, self._on_intervals = True, False
        self.delivering(feed, title)

    def _tell(self, feed: Feed, text: str) -> None:
        """Not again at each reconnection."""
        if text != self._told:
            self._told = text
            feed.emit(Notice(text))


def _explain(error: Exception) -> LinkError:
    words = str(error)
    if isinstance(error, BleakError) and not isinstance(error, BleakDBusError):  # some print as a tuple
        words = ": ".join(part for part in error.args if isinstance(part, str)) or type(error).__name__
    cure = "remove it from the system's Bluetooth devices."
    if isinstance(error, BleakGATTProtocolError):
        return LinkError(f"The strap refused a request ({words}). If this stays, {cure}")
    return LinkError(f"The strap did not answer ({words or 'time-out'}). Move closer; if this stays, {cure}")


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
            raise RefusalError(_PAIRING_REFUSED) from error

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
            await asyncio.wait_for(step(), PAIR_S if on_macos() else STEP_S)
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
