"""A board's files, through its raw REPL."""

import base64
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from offline_tool.device.repl import BoardError, Repl
from offline_tool.errors import DeviceError

_FINGERPRINT = """\
from binascii import a2b_base64, crc32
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
_PIECE_BYTES = 1536
_SMALL_LINE_BYTES = 56
FULL = "the board's file system is full: delete files of yours from it, and flash again"


@dataclass(frozen=True)
class Fingerprint:
    size: int
    crc: int

    @classmethod
    def of(cls, data: bytes) -> "Fingerprint":
        return cls(len(data), zlib.crc32(data))


class Disk:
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
            for size, expression in self._pieces(data):
                self._repl.run(f"w({expression})")
                if progress:
                    progress(size)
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

    def _pieces(self, data: bytes) -> Iterator[tuple[int, str]]:
        """As much as one command may carry: its size, and the Python that gives it."""
        for at in range(0, len(data), _PIECE_BYTES):
            piece = data[at : at + _PIECE_BYTES]
            yield len(piece), f"a2b_base64({base64.b64encode(piece)!r})"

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

    def _prepare(self) -> None:
        self._repl.run("import os")

    def fingerprint(self, path: str) -> Fingerprint:
        return Fingerprint.of(self.read(path))

    def rename(self, old: str, new: str) -> None:
        self.write(new, self.read(old))
        self.remove(old)

    def _pieces(self, data: bytes) -> Iterator[tuple[int, str]]:
        while data:
            piece = data[:_SMALL_LINE_BYTES]
            while len(repr(piece)) > _SMALL_LINE_BYTES:
                piece = piece[: len(piece) * 7 // 8]
            yield len(piece), repr(piece)
            data = data[len(piece) :]
