"""The REPL's serial port, without blocking. Ctrl-C stops the node, so mpremote keeps working."""

import select
import sys
import time

import machine
from micropython import const, kbd_intr

from firmware.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

try:
    import termios  # type: ignore[import-not-found]
except ImportError:  # Only the unix port has it.
    termios = None

_CTRL_C = const(3)
_LOCAL_FLAGS = const(3)  # Their place in a terminal's mode. One of them makes Ctrl-C a signal.

_input = sys.stdin.buffer
_poller = select.poll()
_poller.register(sys.stdin, select.POLLIN)
_one = bytearray(1)


def read_byte() -> int:
    """The next byte, or -1 if none has come."""
    for _ in _poller.ipoll(0):  # Unlike poll(), this allocates nothing.
        if _input.readinto(_one):
            if _one[0] == _CTRL_C:
                raise KeyboardInterrupt
            return _one[0]
    return -1


class PolledCtrlC:
    """Within this context Ctrl-C is an ordinary byte, and only `read_byte` raises for it.

    An interrupt could otherwise land anywhere, and a second one in the very code that turns the
    transmitters off in their safe order.
    """

    def __enter__(self) -> None:
        self._mode: Any = None
        if not termios:
            kbd_intr(-1)
            return
        try:  # On the unix port, kbd_intr(-1) would let the signal kill the process.
            self._mode = termios.tcgetattr(0)
        except OSError:  # The input is not a terminal.
            return
        raw = list(self._mode)
        raw[_LOCAL_FLAGS] = 0
        termios.tcsetattr(0, termios.TCSANOW, raw)

    def __exit__(self, *error: object) -> None:
        if not termios:
            kbd_intr(_CTRL_C)
        elif self._mode:
            termios.tcsetattr(0, termios.TCSANOW, self._mode)


def wait() -> None:
    """Sleep until a byte comes, or a moment has passed."""
    for _ in _poller.ipoll(50):
        pass


def write(line: bytes) -> None:
    sys.stdout.buffer.write(line)


def reset() -> None:
    time.sleep_ms(50)  # Let the last reply leave.
    if hasattr(machine, "reset"):
        machine.reset()
    sys.exit()  # The unix port: whatever started it starts it again.
