"""The Raspberry Pi Pico's own MicroPython image, on rp2040py."""

import os
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from rp2040py.boards import BoardSpec
from rp2040py.device.base_device import BaseDevice
from rp2040py.execute_batch import execute_batch
from rp2040py.memory_map import FLASH_START_ADDRESS
from rp2040py.peripherals.uart import RPUART, UARTIMSC, UARTTXINTR

from offline_tool.emulators.terminal import Terminal
from offline_tool.errors import DeviceError, InputError

_WHERE = "download the Pico's .uf2 from https://micropython.org/download/RPI_PICO/"
_UF2_MAGIC = b"UF2\n"
_UF2_FAMILY = slice(28, 32)
_RP2040_FAMILY = (0xE48BFF56).to_bytes(4, "little")
_BOOT_LIMIT_NS = 5e9
# A chip that sleeps with no alarm set can only be woken by the host, so each step waits this long
# for input instead of spinning. Longer saves CPU time, and delays the rest of an emulated link.
_IDLE_WAIT_S = 0.05


def find_image(image: Path | None) -> Path:
    """The image that the user named, by option or by D2D_PICO_IMAGE."""
    name = image or os.environ.get("D2D_PICO_IMAGE")
    if not name:
        raise InputError(f"no Pico image: {_WHERE} and name it with --image or D2D_PICO_IMAGE")
    try:
        with open(name, "rb") as file:
            head = file.read(32)
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror}; {_WHERE}") from None
    if not head.startswith(_UF2_MAGIC) or head[_UF2_FAMILY] != _RP2040_FAMILY:
        raise InputError(f"{name} is not a .uf2 image for the RP2040: {_WHERE}")
    return Path(name)


def _mask_transmit_interrupt(uart: RPUART) -> None:
    """rp2040py never clears this interrupt, so `machine.UART` would hang in its handler.

    Nothing needs it, because the emulated UART sends each byte at once.
    """
    write = uart.write_uint32

    def masked(offset: int, value: int) -> None:
        write(offset, value & ~UARTTXINTR if offset == UARTIMSC else value)

    uart.write_uint32 = masked  # type: ignore[method-assign]


class Pico:
    """An emulated Pico whose USB serial port is `terminal`. It runs only inside `step`.

    To start with the files of another chip, give a copy of its `mcu.flash` as `flash`.
    """

    def __init__(self, image: Path, terminal: Terminal, flash: bytes | None = None) -> None:
        self._device = BaseDevice(board=BoardSpec(image=image))
        self.mcu = self._device.mcu
        if flash:
            memoryview(self.mcu.flash)[:] = flash
        self.on_reset: Callable[[], None] = lambda: None
        """Called at a hard reset, in which rp2040py drops the pins and tells no listener."""
        self._stop_alarm = self.mcu.clock.create_alarm(self._end_step)
        self._ended_by_alarm = False
        self._terminal = terminal
        self._unsent = bytearray()
        self._request: tuple[int, int] | None = None
        self._enumerated = False

        for uart in self.mcu.uart:
            _mask_transmit_interrupt(uart)
        usb = self.mcu.usb_ctrl
        self._control_read = usb.on_endpoint_read
        usb.on_endpoint_read = self._hold_read
        self._forget_device = usb.on_reset
        usb.on_reset = self._leave_bus
        self._device.cdc.on_serial_data = terminal.write
        self._device.cdc.on_device_connected = self._on_enumerated
        self.mcu.core.pc = FLASH_START_ADDRESS
        self._device.simulator.stopped = False
        while not self._enumerated:
            self.step()
            if self.mcu.clock.nanos > _BOOT_LIMIT_NS:
                raise DeviceError(f"{image} opened no USB serial port: {_WHERE}")

    def _on_enumerated(self) -> None:
        self._enumerated = True

    def _leave_bus(self) -> None:
        self._request = None
        self.on_reset()
        if self._forget_device:
            self._forget_device()

    def _hold_read(self, endpoint: int, size: int) -> None:
        """Leave the board's read open until there is data, as a real USB host does.

        rp2040py would answer with an empty packet every 10 µs, and the interrupts would take
        a large share of the emulated CPU.
        """
        if endpoint:
            self._request = endpoint, size
        elif self._control_read:
            self._control_read(endpoint, size)

    def _end_step(self) -> None:
        self._device.simulator.stopped = self._ended_by_alarm = True

    def step(self, most_us: float | None = None) -> None:
        """Run for a few milliseconds of the host's time, and `most_us` of the chip's at most."""
        if most_us is not None:
            self._stop_alarm.schedule(1000 * most_us)
        asleep = self.mcu.core.waiting and not self.mcu.clock.has_scheduled_alarm
        self._unsent += self._terminal.read(_IDLE_WAIT_S if asleep and not self._unsent else 0)
        if not self._device.cdc.dtr:  # In a reset, what the host sends is lost.
            self._unsent.clear()
        if self._unsent and self._request:
            (endpoint, size), self._request = self._request, None
            self.mcu.usb_ctrl.endpoint_read_done(endpoint, self._unsent[:size])
            del self._unsent[:size]
        execute_batch(self._device.simulator, 1)
        self._stop_alarm.cancel()
        if self._ended_by_alarm:
            self._device.simulator.stopped = self._ended_by_alarm = False
        elif self._device.simulator.stopped:
            raise DeviceError("the emulated Pico crashed: start it again")


def serve(announce: Callable[[str], None], image: Path | None) -> None:
    with closing(Terminal()) as terminal:
        pico = Pico(find_image(image), terminal)
        announce(terminal.port)
        while True:
            pico.step()
