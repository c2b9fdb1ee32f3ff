"""Straps for the fake BlueZ. They send much faster than real time, each packet once."""

import asyncio
from collections import Counter

from scipy.signal import resample_poly

from tests.rigs import wire
from tests.rigs.bluez import RefusedError
from tests.rigs.signals import simulated_beats, simulated_ecg

HEART_RATE, MEASUREMENT, BATTERY, LEVEL = (
    f"0000{short}-0000-1000-8000-00805f9b34fb" for short in ("180d", "2a37", "180f", "2a19")
)
INFORMATION, FIRMWARE, SOFTWARE = (
    f"0000{short}-0000-1000-8000-00805f9b34fb" for short in ("180a", "2a26", "2a28")
)
PMD, CONTROL, DATA = (f"fb005c8{n}-02e7-f387-1cad-8acd2d8df0c8" for n in range(3))
GSP, COMMAND, RESPONSE = (f"3480{n}-7185-4d5d-b431-630e7050e8f0" for n in ("2252", "0001", "0002"))
SECONDS = 200


class Strap:
    """A plain heart-rate strap. `script` maps a packet's number to what happens instead of it."""

    name, address = "Plain HRM 7", "AA:00:00:00:00:01"
    pace_s, delay_s, battery = 0.002, 0.0, 77
    in_range, needs_bond, accepts_pairing = True, False, True
    hides_services = False  # if it needs a bond, it drops the link during discovery
    write_error = None  # an ATT error code

    def __init__(self, **changes):
        self.advertised = [HEART_RATE]
        self.services = {HEART_RATE: [MEASUREMENT], BATTERY: [LEVEL]}
        self.subscribed, self.log, self.script, self.sent = {}, [], {}, Counter()
        self._sending = None
        vars(self).update(changes)

    def subscribe(self, uuid):
        if uuid == MEASUREMENT and not self._sending:
            self.send(uuid, wire.heart_rate_packets(simulated_beats(SECONDS)))

    def read(self, uuid):
        return {FIRMWARE: b"5.0.0\0", SOFTWARE: b"3.2.0\0"}.get(uuid, bytes([self.battery]))

    def pair(self):
        self.log.append("pair")
        if not self.accepts_pairing:
            raise RefusedError("org.bluez.Error.AuthenticationRejected", "Authentication Rejected")
        self.needs_bond = False

    def write(self, _uuid, data):
        if self.needs_bond:
            raise RefusedError("org.bluez.Error.NotPermitted", "Not paired")
        if self.write_error:
            raise RefusedError(
                "org.bluez.Error.Failed", f"Operation failed with ATT error: {self.write_error:#04x}"
            )
        self.log.append(data)
        self.obey(data)

    def reply(self, uuid, data):
        self.bluez.call(self.bluez.notify, self, uuid, data)

    def disconnected(self):
        if self._sending:
            self._sending.cancel()
        self._sending = None

    def send(self, uuid, packets):
        async def run():
            await asyncio.sleep(self.delay_s)
            while self.sent[uuid] < len(packets):
                await asyncio.sleep(self.pace_s)
                self.sent[uuid] += 1
                match self.script.get(self.sent[uuid] - 1):
                    case None:
                        self.bluez.notify(self, uuid, packets[self.sent[uuid] - 1])
                    case "drop":
                        self.bluez.drop(self)
                    case "hang":
                        return
                    case bytes(other):
                        self.bluez.notify(self, MEASUREMENT, other)

        self.disconnected()
        self._sending = asyncio.create_task(run())


class H10(Strap):
    name, address = "Polar H10 1A2B3C4D", "AA:00:00:00:00:02"
    packets_per_s = 130 / 73

    def __init__(self, **changes):
        self.statuses = []  # its answers to the next starts
        self.streaming = False
        super().__init__(**changes)
        self.services[PMD] = [CONTROL, DATA]
        self.services[INFORMATION] = [FIRMWARE, SOFTWARE]

    def disconnected(self):
        super().disconnected()
        self.streaming = False

    def obey(self, command):
        if self.streaming and command[0] == 2:
            return self.reply(CONTROL, bytes([0xF0, *command[:2], 6, 0]))  # "already in that state"
        status = self.statuses.pop(0) if self.statuses and command[0] == 2 else 0
        if status == "drop":
            return self.bluez.call(self.bluez.drop, self)
        self.reply(CONTROL, bytes([0xF0, *command[:2], status, 0]))
        self.disconnected()
        if command == bytes.fromhex("02 00 00 01 82 00 01 01 0E 00") and not status:
            assert list(self.subscribed).index(CONTROL) < list(self.subscribed).index(DATA)
            self.send(DATA, wire.h10_frames(resample_poly(simulated_ecg(SECONDS), 13, 25), 130))
            self.streaming = True
        elif command[0] == 3 and MEASUREMENT in self.subscribed:
            self.delay_s = 0.3
            self.subscribe(MEASUREMENT)
        return None


class Movesense(Strap):
    name, address = "Movesense 2101", "AA:00:00:00:00:03"
    pace_s, packets_per_s = 0.001, 12.5

    def __init__(self, **changes):
        super().__init__(**changes)
        self.advertised, self.services = [], {GSP: [COMMAND, RESPONSE], BATTERY: [LEVEL]}

    def obey(self, command):
        self.disconnected()
        if command[0] == 1 and command[2:] == b"/Meas/ECG/200":
            self.reply(RESPONSE, bytes([1, command[1], 200, 0]))
            ecg = resample_poly(simulated_ecg(SECONDS), 4, 5)
            self.send(RESPONSE, wire.movesense_packets(ecg, command[1], first_ms=2**32 - 10_000))
