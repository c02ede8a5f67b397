"""One reading of both detectors, through the shipped driver's parts and the raw REPL."""

from collections.abc import Callable

from offline_tool.device.calibration.setup import DETECTORS, LAST_CODE, SENDERS, Setup
from offline_tool.device.repl import BoardError, Repl
from offline_tool.errors import DeviceError

Reading = dict[str, float]
"""Each detector's output in mV."""
Meter = Callable[[str, int, str | None], Reading]
"""Latch a code with one sender's latch pin, key a sender or None, and read."""

_SAMPLES = 16
"""The ADC samples averaged in a reading. More would smooth the noise, and lengthen each burst."""
_LEAST_SETTLE_US = 500
"""A reading waits at least this long after keying, in case the profile's `settle_us` is too short.
Longer would suit a slower detector, and lengthen each burst."""

# A reading keys, reads and unkeys within one call, so no host is needed to turn a transmitter off,
# and Ctrl-C cannot land inside it. Between readings both attenuators hold their most attenuation,
# so a transmitter that a wrong pin keys sends its least.
_ON_THE_BOARD = """\
from machine import SPI
from firmware.analog_radio import Detector, Transmitter, open_bus
from firmware.clock import sleep_us
from firmware.console import PolledCtrlC
from firmware.units import STEPS_PER_DB

attenuators = {name: Transmitter(WIRING[name]) for name in SENDERS}
enables = {name: part.enable for name, part in attenuators.items()}
spi = open_bus(SPI, WIRING["spi"])
for part in attenuators.values():
    part.enable = bool  # This does nothing, so `set` only loads the attenuator.
    part.attach(spi)
detectors = {name: Detector(WIRING[name], WIRING["adc_mv"], False).millivolts for name in DETECTORS}

def load(name, code):
    attenuators[name].set(round(WIRING[name]["full_dbm"] * STEPS_PER_DB) - code * STEPS_PER_DB // 2)

def all_off():
    for name in SENDERS:
        enables[name](0)
    for name in SENDERS:
        load(name, LAST_CODE)

def read(latch, code, keyed):
    with PolledCtrlC():
        try:
            load(latch, code)
            if keyed:
                enables[keyed](1)
            sleep_us(SETTLE_US)
            return {n: sum(mv() for _ in range(SAMPLES)) / SAMPLES for n, mv in detectors.items()}
        finally:
            all_off()

all_off()
"""


def open_meter(repl: Repl, setup: Setup) -> Meter:
    """Set up the board's pins, with both transmitters off. It leaves no file there."""
    values = {
        "WIRING": setup.wiring.model_dump(exclude_none=True),
        "SENDERS": SENDERS,
        "DETECTORS": DETECTORS,
        "LAST_CODE": LAST_CODE,
        "SAMPLES": _SAMPLES,
        "SETTLE_US": max(setup.wiring.settle_us, _LEAST_SETTLE_US),
    }
    try:
        repl.run("".join(f"{name} = {value!r}\n" for name, value in values.items()) + _ON_THE_BOARD)
    except BoardError as error:
        is_old = error.last_line.startswith(("ImportError", "AttributeError"))
        cure = "update its firmware with `d2d flash`" if is_old else "check the pins in board.toml"
        raise DeviceError(f"the board raised {error.last_line}: {cure}") from None

    def read(latch: str, code: int, keyed: str | None) -> Reading:
        reading: Reading = repl.value(f"read({latch!r}, {code}, {keyed!r})")
        return reading

    return read
