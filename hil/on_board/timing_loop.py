"""Time whole slots with the real driver. Send it after `timing`, whose helpers it uses."""

# ruff: noqa: F821 (those names come from there)

from machine import ADC, SPI, Pin

from firmware import console
from firmware.analog_radio import AnalogRadio, open_bus
from firmware.loop import Loop
from firmware.solo import Solo
from firmware.station import Station


def disconnect(wiring):
    """Make the enable pins inputs, so that writes stop at their registers and nothing is sent."""
    return [Pin(wiring[name]["enable"], Pin.IN, Pin.PULL_DOWN) for name in ("alice", "bob")]


def fd_radio(wiring):
    """Reads both ADCs, but reports gains of about 0 dB, which give the longest kind of slot."""
    radio = AnalogRadio(wiring)
    disconnect(wiring)
    if radio.needs_pilots:
        read_link, read_leak = radio.read_link, radio.read_leak
        radio.read_link = lambda: read_link() * 0 - 30 * STEPS_PER_DB
        radio.read_leak = lambda: read_leak() * 0 - 88 * STEPS_PER_DB
    else:
        gamma_ab, gamma_bb = radio.gamma_ab, radio.gamma_bb
        radio.gamma_ab, radio.gamma_bb = lambda: gamma_ab() * 0, lambda: gamma_bb() * 0
    return radio


def time_slots(blob, wiring):
    """Each step here looks for a command, ends a slot, runs the next and logs it."""
    station = Station(Solo(fd_radio(wiring), 1_000_000))
    station.adopt(blob)
    loop, took = Loop(station, console), array("i", [0] * len(steps))

    def run():
        for slot in range(len(steps)):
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


def time_hardware(wiring):
    """The bare calls of an FD slot with two pilots, in straight-line bytecode."""
    alice, bob = disconnect(wiring)
    hers, his = (Pin(wiring[name]["latch"], Pin.OUT, value=0) for name in ("alice", "bob"))
    link, leak = (ADC(Pin(wiring[name]["pin"])).read_u16 for name in ("gamma_ab", "gamma_bb"))
    write, word = open_bus(SPI, wiring["spi"]).write, b"\x3f"
    count = len(steps)
    gc.collect()
    before, start = gc.mem_alloc(), ticks_us()
    for _ in range(count):
        # fmt: off
        write(word); hers(1); hers(0); alice(1); link(); alice(0)  # noqa: E702
        write(word); his(1); his(0); bob(1); leak(); bob(0)  # noqa: E702
        write(word); his(1); his(0); bob(1)  # noqa: E702
        write(word); hers(1); hers(0); alice(1)  # noqa: E702
        alice(0); bob(0)  # noqa: E702
        # fmt: on
    took = ticks_diff(ticks_us(), start)
    return took / count, None, (gc.mem_alloc() - before) / count
