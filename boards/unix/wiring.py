"""The unix port has no pins: its radio is simulated, and its line is a terminal device."""

import math
import random
import select
from array import array

from firmware.radio import Radio
from firmware.settings import WIRING
from firmware.units import STEPS_PER_DB

_QUANTILES = 1024


class SimulatedRadio(Radio):
    """Measures Rayleigh fading, and transmits nothing."""

    def __init__(self) -> None:
        gains = (-math.log((i + 0.5) / _QUANTILES) for i in range(_QUANTILES))
        self._gains = array("h", [int(10 * STEPS_PER_DB * math.log10(gain)) for gain in gains])

    def gamma_ab(self) -> int:
        return self._gains[random.randrange(_QUANTILES)]

    def gamma_bb(self) -> int:
        return self._gains[random.randrange(_QUANTILES)]

    def jam(self, power: int, level: int) -> None:
        pass

    def send(self, power: int, level: int, code_rate: int, secrecy_rate: int) -> None:
        pass

    def off(self) -> None:
        pass


class DeviceLine:
    """A terminal device in raw mode. A read waits up to a millisecond, to spare the PC's CPU."""

    def __init__(self, path: str) -> None:
        self._file = open(path, "r+b")  # noqa: SIM115 (open for as long as the node runs)
        self._poller = select.poll()
        self._poller.register(self._file, select.POLLIN)
        self._one = bytearray(1)

    def write(self, message: bytearray) -> None:
        self._file.write(message)

    def readinto(self, buffer: bytearray) -> int:
        count = 0
        while count < len(buffer) and self._read_one(0 if count else 1):
            buffer[count] = self._one[0]
            count += 1
        return count

    def _read_one(self, timeout_ms: int) -> bool:
        for _ in self._poller.ipoll(timeout_ms):
            return bool(self._file.readinto(self._one))
        return False


def make_radio() -> Radio:
    return SimulatedRadio()


def make_line() -> DeviceLine:
    path = WIRING["custom"].get("line")
    if not path:
        raise ValueError("name a terminal device as `line` under [wiring.custom]")
    return DeviceLine(path)
