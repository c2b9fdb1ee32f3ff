"""Finding straps. Scanning only listens, and connects to nothing."""

import asyncio
import sys
from collections.abc import AsyncIterator, Collection
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass

from bleak import BleakScanner
from bleak.backends import BleakBackend, get_default_backend
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData
from bleak.exc import BleakBluetoothNotAvailableError, BleakError

from ansmon_devices import protocols
from ansmon_devices.errors import ChoiceError, DeviceError
from ansmon_devices.protocols.base import BleProtocol

STEP_S = 10.0
PERMISSION_S = 120.0
"""The first scan on a Mac waits until its user has answered the system's prompt."""
SEARCH_S = 12.0
NAMESAKE_S = 1.5
"""After a name is found, listen this much longer for another device of the same name."""

BLE_ERRORS = (BleakError, OSError, EOFError)
"""TimeoutError is an OSError; EOFError comes when the system bus goes away."""


@dataclass(frozen=True)
class Seen:
    device: BLEDevice
    name: str
    rssi: int | None
    """None for a device that is connected to this computer, and so does not advertise."""
    is_strap: bool
    in_use: bool = False
    """By a program on this computer, when the scan began."""

    @property
    def reception(self) -> str:
        return "connected to this computer" if self.rssi is None else f"{self.rssi} dBm"


def on_macos() -> bool:
    return get_default_backend() is BleakBackend.CORE_BLUETOOTH


@asynccontextmanager
async def scanning() -> AsyncIterator[dict[str, Seen]]:
    """Yield the devices that are connected or were heard so far, by address, kept up to date."""
    known = protocols.find(BleProtocol)
    services = {protocol.service for protocol in known}
    prefixes = tuple(prefix for protocol in known for prefix in protocol.name_prefixes)
    streams = {characteristic for protocol in known for characteristic in protocol.notifying}
    seen: dict[str, Seen] = {}

    def note(device: BLEDevice, name: str, offered: Collection[str], rssi: int | None, in_use: bool) -> None:
        # On macOS the name and the services may come in separate adverts.
        before = seen.get(device.address) or Seen(device, "", None, is_strap=False)
        is_strap = before.is_strap or name.startswith(prefixes) or not services.isdisjoint(offered)
        seen[device.address] = Seen(device, name or before.name, rssi, is_strap, in_use or before.in_use)

    def heard(device: BLEDevice, advert: AdvertisementData) -> None:
        note(device, advert.local_name or device.name or "", advert.service_uuids, advert.rssi, in_use=False)

    async with AsyncExitStack() as stack:
        try:
            async with asyncio.timeout(PERMISSION_S if on_macos() else STEP_S):
                scanner = BleakScanner(heard)
                await scanner.start()
                stack.push_async_callback(_stop, scanner)
                if sys.platform == "linux" and scanner.backend_id is BleakBackend.BLUEZ_DBUS:
                    from ansmon_devices.ble_links import held

                    for link in await held():
                        in_use = not streams.isdisjoint(link.subscribed)
                        note(link.device, link.device.name or "", link.services, None, in_use)
        except BLE_ERRORS as error:
            raise unavailable(error) from error
        yield seen


async def _stop(scanner: BleakScanner) -> None:
    with suppress(*BLE_ERRORS):
        await asyncio.wait_for(scanner.stop(), 2)


async def find(wanted: str) -> Seen:
    """The one device with exactly this address or name. A near match may be on someone else."""
    key, loop = wanted.casefold(), asyncio.get_running_loop()
    async with scanning() as seen:
        give_up = loop.time() + SEARCH_S
        named: list[Seen] = []
        while loop.time() < give_up:
            await asyncio.sleep(0.05)
            for address, one in seen.items():
                if address.casefold() == key:
                    return one
            if named := [one for one in seen.values() if one.name.strip().casefold() == key]:
                give_up = min(give_up, loop.time() + NAMESAKE_S)
    if len(named) == 1:
        return named[0]
    if named:
        choices = " or ".join(f"ble:{one.device.address}" for one in named)
        raise ChoiceError(
            f"{len(named)} devices are called {wanted!r}. Choose yours by its address: {choices}."
        )
    others = ", ".join(sorted(repr(one.name or address) for address, one in seen.items() if one.is_strap))
    raise ChoiceError(
        f"The strap {wanted!r} was not found. Wear it with moist electrodes, and disconnect any phone or watch "
        "from it."
        + (f" In range: {others}. Give the whole name, as `ansmon scan` shows it." if others else "")
    )


def unavailable(error: Exception) -> DeviceError:
    """Why Bluetooth cannot be used."""
    if isinstance(error, TimeoutError) and on_macos():
        return DeviceError(
            "macOS has not given permission to use Bluetooth. Answer its prompt, or allow this terminal in "
            "System Settings, Privacy & Security, Bluetooth."
        )
    reason = error.reason.name if isinstance(error, BleakBluetoothNotAvailableError) else ""
    if reason == "POWERED_OFF":
        return DeviceError(
            "Bluetooth is off. Switch it on in the system's settings (Linux: bluetoothctl power on)."
        )
    if reason.startswith("NO_"):
        return DeviceError(
            "There is no Bluetooth adapter with Low Energy. Plug one in, or use another source."
        )
    if reason.startswith("DENIED") or isinstance(error, PermissionError) or "AccessDenied" in str(error):
        return DeviceError(
            "Permission to use Bluetooth is denied. Allow it for this terminal in the system's privacy settings "
            "(Linux: join the group bluetooth, then log in again)."
        )
    cure = "Install BlueZ and start it: sudo systemctl start bluetooth." if sys.platform == "linux" else ""
    return DeviceError(
        f"The system's Bluetooth service does not answer. {cure or 'Switch Bluetooth off and on again.'}"
    )
