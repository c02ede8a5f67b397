"""The micro:bit's own MicroPython image, on QEMU."""

import ctypes
import select
import shutil
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from offline_tool.emulators.terminal import Terminal
from offline_tool.errors import DeviceError, InputError

QEMU = "qemu-system-arm"
DEBIAN_IMAGE = Path("/usr/share/firmware-microbit-micropython/firmware.hex")

_INSTALL = f"on Debian or Ubuntu, run `apt install {QEMU} firmware-microbit-micropython`"
_BURST_BYTES = 62  # What the board's UART can buffer.
_BYTE_S = 10 / 115_200  # The time of one byte on a real micro:bit's line.
_BOOT_LIMIT_S = 20
_PR_SET_PDEATHSIG = 1


def find_image(image: Path | None) -> Path:
    if not shutil.which(QEMU):
        raise DeviceError(f"{QEMU} is not installed: {_INSTALL}")
    if image and not image.is_file():
        raise InputError(f"cannot read {image}: name a MicroPython .hex for the micro:bit v1")
    if not image and not DEBIAN_IMAGE.is_file():
        raise DeviceError(f"no micro:bit image: {_INSTALL}, or name one with --image")
    return image or DEBIAN_IMAGE


def serve(announce: Callable[[str], None], image: Path | None) -> None:
    hex_file = str(find_image(image)).replace(",", ",,")
    uart, far = socket.socketpair()
    command = [
        *(QEMU, "-M", "microbit", "-display", "none", "-monitor", "none"),
        *("-device", f"loader,file={hex_file}"),
        *("-chardev", f"socket,id=uart,fd={far.fileno()}", "-serial", "chardev:uart"),
    ]
    with uart, closing(Terminal()) as port:
        with far:
            qemu = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=[far.fileno()],
                preexec_fn=_die_with_parent,
            )
        try:
            _await_prompt(uart)
            announce(port.port)
            _relay(port, uart)
        except (ConnectionError, TimeoutError):
            raise DeviceError(
                f"QEMU stopped, or {hex_file} shows no REPL: use a MicroPython .hex for the v1"
            ) from None
        finally:
            qemu.kill()
            qemu.wait()


def _die_with_parent() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _receive(uart: socket.socket) -> bytes:
    if data := uart.recv(4096):
        return data
    raise ConnectionError


def _await_prompt(uart: socket.socket) -> None:
    uart.settimeout(_BOOT_LIMIT_S)
    seen = b""
    while not seen.endswith(b">>> "):
        seen = seen[-3:] + _receive(uart)


def _relay(port: Terminal, uart: socket.socket) -> None:
    while True:
        if uart.fileno() in select.select([port.fileno(), uart.fileno()], [], [], 0.1)[0]:
            port.write(_receive(uart))
        data = port.read()
        for at in range(0, len(data), _BURST_BYTES):
            if at:  # QEMU's UART has no baud rate, so unpaced bytes would overrun its buffer.
                time.sleep(_BURST_BYTES * _BYTE_S)
            uart.sendall(data[at : at + _BURST_BYTES])
