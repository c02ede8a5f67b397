"""Lines on the serial port: `#SEQUENCE COMMAND ARGUMENTS*CRC`. docs/protocol.md has the whole."""

from firmware.compat import TYPE_CHECKING, const
from firmware.crc import crc32
from firmware.settings import FRAME_BYTES

if TYPE_CHECKING:
    from collections.abc import Callable

_START = const(35)  # This is "#", so a board at its REPL treats a request as a comment.
_SPACE = const(32)  # Any byte below this ends a line.
_TRAILER_BYTES = const(9)  # A "*" and eight hexadecimal digits.


def seal(text: bytes) -> bytes:
    """The text followed by its CRC."""
    return text + bytes("*%08x" % crc32(text), "ascii")


def unseal(line: bytes) -> "bytes | None":
    """The text before the CRC, or None if the line is damaged."""
    text = line[:-_TRAILER_BYTES]
    return text if seal(text) == line else None


class Receiver:
    """Gathers one request in a buffer of its own, without blocking and without allocation.

    `read_byte` returns the next byte, or a negative number if none has come.
    """

    def __init__(self, read_byte: "Callable[[], int]") -> None:
        self.read_byte = read_byte
        self.buffer = bytearray(FRAME_BYTES)
        self.size = 0  # This is zero between requests, where only _START is not ignored.

    def poll(self, budget: int) -> bool:
        """Read at most `budget` bytes. True when a line has ended: call `take` next."""
        while budget:
            budget -= 1
            byte = self.read_byte()
            size = self.size
            if byte < _SPACE:
                if byte < 0 or size:
                    return byte >= 0
            elif byte == _START:
                self.buffer[0] = byte
                self.size = 1
            elif 0 < size < FRAME_BYTES:
                self.buffer[size] = byte
                self.size = size + 1
            else:
                self.size = 0
        return False

    def take(self) -> "bytes | None":
        """The request that has just ended, or None if it is damaged."""
        size = self.size
        self.size = 0
        return unseal(bytes(self.buffer[:size]))
