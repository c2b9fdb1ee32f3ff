"""Enough of CoreBluetooth for bleak's own macOS back end to scan, and to try a connection that never comes."""

import asyncio
import sys
from types import SimpleNamespace
from unittest.mock import MagicMock

import bleak.backends
import pytest

BACK_END = "bleak.backends.corebluetooth"


class NSObject:
    @classmethod
    def __init_subclass__(cls, protocols=()):
        pass

    @classmethod
    def alloc(cls):
        return cls()


class Framework(MagicMock):
    def __getattr__(self, name):
        return "2900" if name.startswith("CBUUID") and name.endswith("String") else super().__getattr__(name)


class Central:
    """Stands for every CBCentralManager. `prompt_s` is how long the user takes to give permission."""

    def __init__(self):
        self.adverts, self.prompt_s, self.attempts, self.withdrawn = [], 0.0, 0, 0
        self.peripheral = MagicMock()
        self.peripheral.name.return_value = None
        self.peripheral.identifier().UUIDString.return_value = "0A1B2C3D-0000-4000-8000-000000000001"

    def advertise(self, name=None, service=None):
        advert = {"kCBAdvDataLocalName": name} if name else {}
        if service:
            advert["kCBAdvDataServiceUUIDs"] = [SimpleNamespace(UUIDString=lambda: service)]
        self.adverts.append(advert)

    def manager(self, delegate, _queue):
        def scan(*_):
            for advert in self.adverts:
                delegate.centralManager_didDiscoverPeripheral_advertisementData_RSSI_(
                    manager, self.peripheral, advert, -60
                )

        def connect(*_):
            self.attempts += 1

        def cancel(peripheral):
            self.withdrawn += 1
            delegate.centralManager_didDisconnectPeripheral_error_(manager, peripheral, None)

        manager = SimpleNamespace(
            state=lambda: "on",
            stopScan=lambda: None,
            scanForPeripheralsWithServices_options_=scan,
            connectPeripheral_options_=connect,
            cancelPeripheralConnection_=cancel,
        )
        asyncio.get_running_loop().call_later(self.prompt_s, delegate.centralManagerDidUpdateState_, manager)
        return manager


@pytest.fixture
def macos(monkeypatch):
    central = Central()
    objc = MagicMock(python_method=lambda method: method)
    objc.super = lambda _, instance: SimpleNamespace(init=lambda: instance)
    bluetooth = Framework(CBManagerStatePoweredOn="on")
    bluetooth.CBCentralManager.alloc().initWithDelegate_queue_ = central.manager
    stubs = {
        "objc": objc,
        "CoreBluetooth": bluetooth,
        "Foundation": MagicMock(NSObject=NSObject),
        "libdispatch": MagicMock(),
    }
    for name, stub in stubs.items():
        monkeypatch.setitem(sys.modules, name, stub)
    monkeypatch.setattr(bleak.backends, "platform", SimpleNamespace(system=lambda: "Darwin"))
    yield central
    for name in [name for name in sys.modules if name.startswith(BACK_END)]:
        del sys.modules[name]
