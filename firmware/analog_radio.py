"""Two logarithmic detectors on ADC pins, and a PE4312 attenuator for each transmitter."""

from machine import ADC, SPI, Pin
from micropython import const

from firmware.compat import TYPE_CHECKING
from firmware.radio import Radio
from firmware.units import DB_MAX, NO_GAIN, STEPS_PER_DB

if TYPE_CHECKING:
    from typing import Any

_ADC_TOP = const(4095)  # Readings are cut to 12 bits, which is all that these ADCs have.
_FRACTION_BITS = const(12)
_ATTENUATOR_STEP = const(100)  # 0.5 dB
_ATTENUATOR_TOP = const(63)  # 31.5 dB


class Detector:
    """A voltage that is linear in dB: gain = intercept_db + mV / mv_per_db."""

    def __init__(self, wiring: "dict[str, Any]", adc_mv: int, round_up: bool) -> None:
        self._adc = adc = ADC(Pin(wiring["pin"]))
        if hasattr(adc, "atten"):  # An ESP32's input ends near 1 V without it.
            adc.atten(ADC.ATTN_11DB)
        mv_per_count = adc_mv / _ADC_TOP
        # The ADC's own ends mean saturation, whatever the detector could still give.
        self._lowest = max(1, int(wiring["min_mv"] / mv_per_count) + 1)
        self._highest = min(_ADC_TOP - 1, int(wiring["max_mv"] / mv_per_count))
        steps_per_count = mv_per_count / wiring["mv_per_db"] * STEPS_PER_DB
        if abs(steps_per_count) * _ADC_TOP > 2 * DB_MAX:
            raise ValueError("mv_per_db is too small")  # The product below would leave ±2³⁰.
        # Three steps cover the rounding of the slope, of the intercept and of the shift.
        self._slope: int = round(steps_per_count * (1 << _FRACTION_BITS))
        self._intercept: int = round(wiring["intercept_db"] * STEPS_PER_DB) + (
            3 if round_up else -3
        )

    def gain(self) -> int:
        count = self._adc.read_u16() >> 4
        if self._lowest <= count <= self._highest:
            return (count * self._slope >> _FRACTION_BITS) + self._intercept
        return NO_GAIN


class Transmitter:
    """An amplifier with an enable pin, which gives `full_dbm` through an attenuator at 0 dB."""

    def __init__(self, wiring: "dict[str, Any]") -> None:
        self.enable = Pin(wiring["enable"], Pin.OUT, value=0)
        self._latch = Pin(wiring["latch"], Pin.OUT, value=0)
        self._full: int = round(wiring["full_dbm"] * STEPS_PER_DB)
        self._word = bytearray(1)

    def can_set(self, power: int) -> bool:
        code, rest = divmod(self._full - power, _ATTENUATOR_STEP)
        return not rest and 0 <= code <= _ATTENUATOR_TOP

    def start(self, spi: SPI, power: int) -> None:
        # The PE4312 keeps the last six bits shifted in, MSB first, and takes them as LE rises.
        self._word[0] = (self._full - power) // _ATTENUATOR_STEP
        spi.write(self._word)
        self._latch(1)
        self._latch(0)
        self.enable(1)


class AnalogRadio(Radio):
    """Sets powers only. To set a modem's rates as well, extend `send`."""

    def __init__(self, wiring: "dict[str, Any]") -> None:
        # The enable pins come first, so that whatever fails below finds both transmitters off.
        self._alice = Transmitter(wiring["alice"])
        self._bob = Transmitter(wiring["bob"])
        self._spi = open_bus(SPI, wiring["spi"])
        self._link = Detector(wiring["gamma_ab"], wiring["adc_mv"], False)
        self._leak = Detector(wiring["gamma_bb"], wiring["adc_mv"], True)

    def can_send(self, power: int) -> bool:
        return self._alice.can_set(power)

    def can_jam(self, power: int) -> bool:
        return self._bob.can_set(power)

    def gamma_ab(self) -> int:
        return self._link.gain()

    def gamma_bb(self) -> int:
        return self._leak.gain()

    def jam(self, power: int, level: int) -> None:
        self._bob.start(self._spi, power)

    def send(self, power: int, level: int, code_rate: int, secrecy_rate: int) -> None:
        self._alice.start(self._spi, power)

    def off(self) -> None:
        self._alice.enable(0)
        self._bob.enable(0)


def open_bus(kind: "Any", wiring: "dict[str, Any]", **options: int) -> "Any":
    """An SPI or a UART. Its pins are left out where a board has them fixed, as the pyboard has."""
    pins = {name: Pin(pin) for name, pin in wiring["pins"].items()}
    return kind(wiring["id"], baudrate=wiring["baudrate"], **pins, **options)
