"""The firmware under CPython, on a loopback socket: for platforms without the unix port."""

import select
import socket
from collections.abc import Callable
from contextlib import chdir, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from firmware.boot import make_station
from firmware.loop import Loop


class _Console:
    """What `firmware.console` is on a board. One host is served at a time."""

    def __init__(self, listener: socket.socket) -> None:
        self._listener = listener
        self._host: socket.socket | None = None
        self._unread = iter(b"")

    def read_byte(self) -> int:
        return next(self._unread, -1)

    def wait(self) -> None:
        unread = bytes(self._unread)
        if not unread and select.select([self._host or self._listener], [], [], 0.1)[0]:
            if self._host is None:
                self._host = self._listener.accept()[0]
            else:
                with suppress(ConnectionError):
                    unread = self._host.recv(4096)
                if not unread:
                    self._host.close()
                    self._host = None
        self._unread = iter(unread)

    def write(self, line: bytes) -> None:
        if self._host:
            with suppress(ConnectionError):
                self._host.sendall(line)


def serve(announce: Callable[[str], None], image: Path | None) -> None:
    with (
        TemporaryDirectory(prefix="d2d-cpython-") as files,
        chdir(files),
        socket.create_server(("127.0.0.1", 0)) as listener,
    ):
        announce(f"socket://127.0.0.1:{listener.getsockname()[1]}")
        console = _Console(listener)
        while True:
            Loop(make_station(), console).run()
