"""A board's files, through its raw REPL."""

import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from offline_tool.device.repl import BoardError, Repl
from offline_tool.errors import DeviceError

_FINGERPRINT = """\
from binascii import crc32
def fingerprint(path):
    size = crc = 0
    with open(path, "rb") as file:
        while True:
            piece = file.read(256)
            if not piece:
                return size, crc
            size += len(piece)
            crc = crc32(piece, crc)
"""
FULL = "the board's file system is full: delete files of yours from it, and flash again"


@dataclass(frozen=True)
class Fingerprint:
    size: int
    crc: int

    @classmethod
    def of(cls, data: bytes) -> "Fingerprint":
        return cls(len(data), zlib.crc32(data))


class Disk:
    line_bytes = 2048
    """The longest piece of data, as Python source, that one command carries."""

    def __init__(self, repl: Repl) -> None:
        self._repl = repl
        self._prepare()

    def _prepare(self) -> None:
        self._repl.run("import os\n" + _FINGERPRINT)

    def names(self, folder: str = "") -> set[str]:
        """The paths in `folder`; none if it does not exist."""
        try:
            names = self._repl.value(f"os.listdir({folder!r})" if folder else "os.listdir()")
        except BoardError:
            return set()
        return {f"{folder}/{name}" if folder else name for name in names}

    def fingerprint(self, path: str) -> Fingerprint:
        return Fingerprint(*self._repl.value(f"fingerprint({path!r})"))

    def read(self, path: str) -> bytes:
        self._repl.run(f"f=open({path!r},'rb')")
        data = b"".join(iter(lambda: self._repl.value("f.read(256)"), b""))
        self._repl.run("f.close()")
        return data

    def write(self, path: str, data: bytes, progress: Callable[[int], None] | None = None) -> None:
        """Write and verify."""
        try:
            self._repl.run(f"f=open({path!r},'wb');w=f.write")
            for piece in _pieces(data, self.line_bytes):
                self._repl.run(f"w({piece!r})")
                if progress:
                    progress(len(piece))
            self._repl.run("f.close()")
        except BoardError as error:
            if any(sign in error.last_line for sign in ("28", "ENOSPC", "space")):
                raise DeviceError(FULL) from None
            raise
        if self.fingerprint(path) != Fingerprint.of(data):
            raise DeviceError(
                f"{path} reads back wrong: check the cable and the board's free space, "
                "and flash again"
            )

    def make_folder(self, path: str) -> None:
        self._repl.run(f"os.mkdir({path!r})")

    def remove(self, path: str) -> None:
        self._repl.run(f"os.remove({path!r})")

    def rename(self, old: str, new: str) -> None:
        self._repl.run(f"os.rename({old!r},{new!r})")

    def free_blocks(self) -> tuple[int, int] | None:
        """How many, and their size; None if the board cannot tell."""
        try:
            block_bytes, _, _, _, free = self._repl.value("os.statvfs(os.getcwd())[:5]")
        except BoardError:
            return None
        return free, block_bytes


class SmallDisk(Disk):
    """A board without `binascii` or `os.rename`, whose UART holds only 63 bytes."""

    line_bytes = 56

    def _prepare(self) -> None:
        self._repl.run("import os")

    def fingerprint(self, path: str) -> Fingerprint:
        return Fingerprint.of(self.read(path))

    def rename(self, old: str, new: str) -> None:
        self.write(new, self.read(old))
        self.remove(old)


def _pieces(data: bytes, line_bytes: int) -> Iterator[bytes]:
    while data:
        piece = data[:line_bytes]
        while len(repr(piece)) > line_bytes:
            piece = piece[: len(piece) * 7 // 8]
        yield piece
        data = data[len(piece) :]
