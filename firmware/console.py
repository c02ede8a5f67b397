"""The REPL's serial port, without blocking. Ctrl-C stays armed, so mpremote keeps working."""

import select
import sys
import time

import machine

_input = sys.stdin.buffer
_poller = select.poll()
_poller.register(sys.stdin, select.POLLIN)
_one = bytearray(1)


def read_byte() -> int:
    """The next byte, or -1 if none has come."""
    for _ in _poller.ipoll(0):  # Unlike poll(), this allocates nothing.
        if _input.readinto(_one):
            return _one[0]
    return -1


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
