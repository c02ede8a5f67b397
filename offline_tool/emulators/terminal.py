"""A pseudo-terminal that stands where a board's serial port would."""

import os
import select
import tty
from contextlib import suppress

_WRITE_WAIT_S = 0.1  # Longer loses less output to a slow host, and stalls the board without one.


class Terminal:
    """The board's end of the line. Hosts open `port`, and may come and go."""

    def __init__(self) -> None:
        # `far` is the host's end. Holding it open keeps the line up while no host is connected.
        self._near, self.far = os.openpty()
        tty.setraw(self.far)
        os.set_blocking(self._near, False)
        self.port = os.ttyname(self.far)

    def fileno(self) -> int:
        return self._near

    def read(self, timeout_s: float = 0) -> bytes:
        """What has arrived, after waiting at most `timeout_s` for the first byte."""
        if timeout_s:
            select.select([self], [], [], timeout_s)
        try:
            return os.read(self._near, 4096)
        except BlockingIOError:
            return b""

    def write(self, data: bytes | bytearray) -> None:
        """Send `data`. As on a real line, what nobody reads in time is lost."""
        with suppress(BlockingIOError):
            while data and select.select([], [self], [], _WRITE_WAIT_S)[1]:
                data = data[os.write(self._near, data) :]

    def close(self) -> None:
        os.close(self._near)
        os.close(self.far)
