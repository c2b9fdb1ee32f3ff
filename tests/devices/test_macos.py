"""bleak's own macOS back end, over a stub of CoreBluetooth."""

import asyncio

import pytest

from ansmon.cli.scan import listen
from ansmon_devices import ble_scan, ble_strap
from ansmon_devices.errors import DeviceError, LinkError
from ansmon_devices.feed import Feed
from ansmon_devices.sources import open_device


def test_a_connection_that_never_comes_is_withdrawn(macos, monkeypatch):
    monkeypatch.setattr(ble_strap, "CONNECT_S", 0.1)
    macos.advertise("Polar H10 1A2B3C4D")
    strap = open_device(f"ble:{macos.peripheral.identifier().UUIDString()}")
    with pytest.raises(LinkError, match="time-out"):
        asyncio.run(strap.stream(Feed(lambda _: None)))
    assert (macos.attempts, macos.withdrawn) == (1, 1)


@pytest.mark.parametrize("order", [1, -1])
def test_a_name_and_services_in_separate_adverts_make_one_strap(macos, order):
    for advert in [{"service": "180D"}, {"name": "Plain HRM 7"}][::order]:
        macos.advertise(**advert)
    assert [strap.source for strap in listen(0.05)] == ["ble:Plain HRM 7"]


def test_the_prompt_for_permission_gets_longer_than_other_steps_and_is_named(macos, monkeypatch):
    monkeypatch.setattr(ble_scan, "STEP_S", 0.01)
    macos.advertise("Polar H10 1A2B3C4D")
    macos.prompt_s = 0.2
    assert listen(0.05)
    monkeypatch.setattr(ble_scan, "PERMISSION_S", 0.01)
    macos.prompt_s = 1000
    with pytest.raises(DeviceError, match="Answer its prompt"):
        listen(0.05)
