"""Finding straps. Scanning only listens, and connects to nothing."""

import asyncio
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass

from bleak import BleakScanner
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData
from bleak.exc import BleakBluetoothNotAvailableError, BleakError

from ansmon_devices import protocols
from ansmon_devices.errors import ChoiceError, DeviceError
from ansmon_devices.protocols.base import BleProtocol

STEP_S = 10.0
SEARCH_S = 12.0
NAMESAKE_S = 1.5
"""After a name is found, listen this much longer for another device of the same name."""

BLE_ERRORS = (BleakError, OSError, EOFError)
"""TimeoutError is an OSError; EOFError comes when the system bus goes away."""


@dataclass(frozen=True)
class Seen:
    device: BLEDevice
    name: str
    rssi: int
    is_strap: bool


@asynccontextmanager
async def scanning() -> AsyncIterator[dict[str, Seen]]:
    """Yield the devices heard so far by address, kept up to date."""
    known = protocols.find(BleProtocol)
    services = {protocol.service for protocol in known}
    prefixes = tuple(prefix for protocol in known for prefix in protocol.name_prefixes)
    seen: dict[str, Seen] = {}

    def heard(device: BLEDevice, advert: AdvertisementData) -> None:
        name = advert.local_name or device.name or ""
        is_strap = name.startswith(prefixes) or not services.isdisjoint(advert.service_uuids)
        seen[device.address] = Seen(device, name, advert.rssi, is_strap)

    try:
        async with asyncio.timeout(STEP_S):
            scanner = BleakScanner(heard)
            await scanner.start()
    except BLE_ERRORS as error:
        raise unavailable(error) from error
    try:
        yield seen
    finally:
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
