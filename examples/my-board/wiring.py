"""A radio that only sets powers and reads dBm. It takes the blob of `examples/cc1101.toml`."""

from machine import ADC, UART, Pin

from firmware.radio import PilotRadio
from firmware.settings import WIRING
from firmware.units import NO_GAIN, OFF, STEPS_PER_DB

POWERS = [dbm * STEPS_PER_DB for dbm in (-30, -20, -15, -10, 0, 5, 7, 10)]
INTERCEPT = round(WIRING["custom"]["intercept_dbm"] * STEPS_PER_DB)
STEPS_PER_COUNT = 5  # The detector spans 102 dB over the ADC's 12 bits.


class Amplifier:
    """Three pins choose its power, and a fourth turns it on."""

    def __init__(self, enable: int, select: "tuple[int, int, int]") -> None:
        self.enable = Pin(enable, Pin.OUT, value=0)
        self.select = [Pin(pin, Pin.OUT) for pin in select]

    def set(self, power: int) -> None:
        if power != OFF:
            code = POWERS.index(power)
            for bit in range(3):
                self.select[bit](code >> bit & 1)
        self.enable(power != OFF)


class MyRadio(PilotRadio):
    """One detector serves for both pilots, since they never overlap."""

    settle_us = 20

    def __init__(self) -> None:
        self.alice = Amplifier(14, (6, 7, 8))
        self.bob = Amplifier(15, (9, 10, 11))
        self.detector = ADC(26)

    def can_send(self, power: int) -> bool:
        return power in POWERS

    can_jam = can_send

    def set_alice(self, power: int) -> None:
        self.alice.set(power)

    def set_bob(self, power: int) -> None:
        self.bob.set(power)

    def read_link(self) -> int:
        return self.read(-1)

    def read_leak(self) -> int:
        return self.read(+1)

    def read(self, rounding: int) -> int:
        count = self.detector.read_u16() >> 4
        return INTERCEPT + (count + rounding) * STEPS_PER_COUNT if 0 < count < 4095 else NO_GAIN


def make_radio() -> PilotRadio:
    return MyRadio()


def make_line() -> UART:
    return UART(1, 1_000_000, tx=Pin(4), rx=Pin(5), timeout=0)
