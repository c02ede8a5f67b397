"""The driver on stand-ins for ports that no emulator here runs. They follow their sources."""

import sys


class Pin:
    OUT = 1

    def __init__(self, number, *mode, **options):
        self.number = number

    def __call__(self, level):
        pass


class Esp32Adc:
    """Its raw count is far from the voltage, and only `read_uv` is calibrated."""

    ATTN_11DB = 3
    microvolts = 0

    def __init__(self, pin):
        pass

    def atten(self, setting):
        pass

    def read_u16(self):
        return 0x4000

    def read_uv(self):
        return Esp32Adc.microvolts


class Spi:
    def __init__(self, number, **options):
        pass

    def write(self, word):
        pass


class OldEsp32Uart:
    """As in MicroPython 1.20, it takes pin numbers only."""

    last = None

    def __init__(self, number, baudrate, tx, rx, timeout):
        if isinstance(tx, Pin):
            raise TypeError("can't convert Pin to int")
        self.pins, self.is_open = (tx, rx), True
        OldEsp32Uart.last = self

    def deinit(self):
        self.is_open = False


class Machine:
    Pin, ADC, SPI, UART = Pin, Esp32Adc, Spi, OldEsp32Uart


def use(wiring, role="solo"):
    sys.modules["machine"] = Machine
    from firmware import settings

    settings.ROLE = role
    settings.WIRING.update(wiring)


def readings(wiring, millivolts):
    use(wiring)
    from firmware.analog_radio import AnalogRadio

    radio, found = AnalogRadio(wiring), []
    for mv in millivolts:
        Esp32Adc.microvolts = mv * 1000
        found.append((radio.read_link(), radio.read_leak()))
    return found


def own_measurement(wiring):
    """Whether the driver needs pilots, and whether a subclass that measures by itself does."""
    use(wiring)
    from firmware.analog_radio import AnalogRadio

    class Mine(AnalogRadio):
        def gamma_ab(self):
            return 0

    return AnalogRadio(wiring).needs_pilots, Mine(wiring).needs_pilots


def interrupt_bob(wiring, while_booting):
    """Returns the UART's pins, and whether it is still open after a Ctrl-C."""
    use(wiring, "bob")
    from firmware import boot, loop, station

    def interrupt(self):
        raise KeyboardInterrupt

    if while_booting:
        station.Station.load = interrupt
    loop.Loop.step = interrupt
    try:
        boot.run()
    except KeyboardInterrupt:
        return OldEsp32Uart.last.pins, OldEsp32Uart.last.is_open
