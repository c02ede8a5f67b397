"""A worked example of the radio interface. It takes the blob of `examples/cc1101.toml`."""

from machine import ADC, UART, Pin

from firmware.radio import Radio
from firmware.settings import WIRING
from firmware.units import NO_GAIN, STEPS_PER_DB

POWERS = [dbm * STEPS_PER_DB for dbm in (-30, -20, -15, -10, 0, 5, 7, 10)]
INTERCEPT = round(WIRING["custom"]["intercept_db"] * STEPS_PER_DB)
STEPS_PER_COUNT = 4  # The detectors span 82 dB over the ADC's 12 bits.


class Amplifier:
    """Three pins choose its power, and a fourth turns it on."""

    def __init__(self, enable: int, select: "tuple[int, int, int]") -> None:
        self.enable = Pin(enable, Pin.OUT, value=0)
        self.select = [Pin(pin, Pin.OUT) for pin in select]

    def start(self, power: int) -> None:
        code = POWERS.index(power)
        for bit in range(3):
            self.select[bit](code >> bit & 1)
        self.enable(1)


def read_gain(adc: ADC, round_up: int) -> int:
    count = adc.read_u16() >> 4
    return INTERCEPT + (count + round_up) * STEPS_PER_COUNT if 0 < count < 4095 else NO_GAIN


class MyRadio(Radio):
    def __init__(self) -> None:
        self.alice = Amplifier(14, (6, 7, 8))
        self.bob = Amplifier(15, (9, 10, 11))
        self.link, self.leak = ADC(26), ADC(27)

    def can_send(self, power: int) -> bool:
        return power in POWERS

    can_jam = can_send

    def gamma_ab(self) -> int:
        return read_gain(self.link, 0)

    def gamma_bb(self) -> int:
        return read_gain(self.leak, 1)

    def jam(self, power: int, level: int) -> None:
        self.bob.start(power)

    def send(self, power: int, level: int, code_rate: int, secrecy_rate: int) -> None:
        self.alice.start(power)  # A modem would get the two rates first.

    def off(self) -> None:
        self.alice.enable(0)
        self.bob.enable(0)


def make_radio() -> Radio:
    return MyRadio()


def make_line() -> UART:
    return UART(1, 1_000_000, tx=Pin(4), rx=Pin(5), timeout=0)
