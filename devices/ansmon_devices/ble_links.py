"""The links that BlueZ holds. It keeps one after its program has died, and a connected strap does not advertise."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from bleak.backends.device import BLEDevice
from bleak.exc import BleakError
from dbus_fast import BusType, DBusFastError, Message, MessageType, unpack_variants
from dbus_fast.aio import MessageBus


@dataclass(frozen=True)
class Held:
    device: BLEDevice
    services: Collection[str]
    subscribed: Collection[str]
    """The characteristics that a program listens to. BlueZ ends a subscription when its program ends."""


async def held() -> list[Held]:
    objects = await _objects()
    links = []
    for path, interfaces in objects.items():
        if (device := interfaces.get("org.bluez.Device1", {})).get("Connected"):
            parts = [
                part.get("org.bluez.GattCharacteristic1", {})
                for own, part in objects.items()
                if own.startswith(f"{path}/")
            ]
            links.append(
                Held(
                    BLEDevice(device["Address"], device.get("Name"), {"path": path, "props": device}),
                    device.get("UUIDs", []),
                    [part["UUID"] for part in parts if part.get("Notifying") or part.get("NotifyAcquired")],
                )
            )
    return links


async def _objects() -> dict[str, dict[str, dict[str, Any]]]:
    bus = MessageBus(bus_type=BusType.SYSTEM)
    try:
        await bus.connect()
        reply = await bus.call(
            Message("org.bluez", "/", "org.freedesktop.DBus.ObjectManager", "GetManagedObjects")
        )
    except DBusFastError as error:
        raise BleakError(str(error)) from error
    finally:
        bus.disconnect()
    if reply.message_type != MessageType.METHOD_RETURN:
        raise BleakError(reply.error_name)
    return dict(unpack_variants(reply.body[0]))
