"""Time whole slots with the real driver. Send it after `timing`, whose gains it uses."""

# ruff: noqa: F821 (those names come from there)

from machine import Pin

from firmware import console
from firmware.analog_radio import AnalogRadio
from firmware.loop import Loop
from firmware.slots import Solo
from firmware.station import Station


class FadingRadio(AnalogRadio):
    """Reads both ADCs and sets both attenuators, but reports Rayleigh gains and never transmits."""

    def __init__(self, wiring):
        super().__init__(wiring)
        self.pair = (0, 0)
        for name in ("alice", "bob"):  # The driver's writes now stop at the pin's register.
            Pin(wiring[name]["enable"], Pin.IN, Pin.PULL_DOWN)

    def gamma_ab(self):
        AnalogRadio.gamma_ab(self)
        return self.pair[0]

    def gamma_bb(self):
        AnalogRadio.gamma_bb(self)
        return self.pair[1]


def time_slots(blob, wiring):
    """Each step here looks for a command, ends a slot, measures, decides and starts the next."""
    radio = FadingRadio(wiring)
    station = Station(Solo(radio, 1_000_000))
    station.adopt(blob)
    loop, took = Loop(station, console), array("i", [0] * len(steps))

    def run():
        for slot in range(len(steps)):
            radio.pair = steps[slot]
            station.slots.end = start = ticks_us()
            loop.step()
            took[slot] = ticks_diff(ticks_us(), start)

    try:
        loop.step()  # The port's first poll allocates its result, once.
        heap = heap_used_by(run) / len(steps)
    finally:
        station.slots.stop()
    if station.fault:
        raise RuntimeError(station.fault)
    return sum(took) / len(took), max(took), heap
