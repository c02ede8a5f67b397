"""A board's files, through its raw REPL."""

import base64
import posixpath
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from offline_tool.device import board_errors
from offline_tool.device.install.interpreter import IMPORT_OS
from offline_tool.device.repl import BoardError, Repl, parse_literal
from offline_tool.errors import DeviceError

FULL = board_errors.FULL
FILE, DIRECTORY = "file", "folder"

# Names are asked for as bytes, because one that is not UTF-8 cannot be a string. "Does not exist"
# is ENOENT, ENOTDIR, or ENODEV for an absolute path on which nothing is mounted.
_HELPERS = """\
import sys
try:
    from ubinascii import a2b_base64, crc32
except ImportError:
    from binascii import a2b_base64, crc32
def if_exists(call, path):
    try:
        return call(path)
    except OSError as error:
        if error.args[0] not in (2, 20) and (error.args[0] != 19 or path[:1] != b"/"):
            raise
def print_names(folder):
    for entry in os.ilistdir(folder):
        print(repr(entry[0]))
def mode(path):
    return os.stat(path.decode())[0]
def is_frozen(name):
    path = sys.path[:]
    sys.path[:] = [entry for entry in path if entry == ".frozen"]
    loaded = sys.modules.pop(name, None)
    try:
        return bool(sys.path and __import__(name))
    except ImportError:
        return False
    finally:
        sys.path[:] = path
        sys.modules.pop(name, None)
        if loaded:
            sys.modules[name] = loaded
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
_DIRECTORY_BIT = 0x4000
_PIECE_BYTES = 1536  # Larger pieces take fewer round trips, and more of the board's RAM.
_SMALL_LINE_BYTES = 56  # With `w()` around it and Ctrl-D after it, this fits a UART of 63 bytes.


@dataclass(frozen=True)
class Fingerprint:
    """A file's size and CRC-32, by which we know its content without fetching it."""

    size: int
    crc: int

    @classmethod
    def of(cls, data: bytes) -> "Fingerprint":
        return cls(len(data), zlib.crc32(data))


class Disk:
    """Paths are relative to the board's working directory, unless they begin with a slash."""

    def __init__(self, repl: Repl) -> None:
        self._repl = repl
        self._run(IMPORT_OS)
        self._prepare()

    def _prepare(self) -> None:
        self._run(_HELPERS)

    def _run(self, code: str) -> str:
        return self._repl.run(code, self._repl.reply_limit_s)

    def _value(self, expression: str) -> Any:  # noqa: ANN401
        return self._repl.value(expression, self._repl.reply_limit_s)

    def names(self, folder: str = "") -> set[str]:
        """The paths in `folder`. Only a folder that does not exist counts as empty."""
        with _explaining_errors(f"listing {folder or 'its files'}"):
            lines = self._print_names(folder).splitlines()
        names = (parse_literal(line).decode(errors="surrogateescape") for line in lines)
        return {posixpath.join(folder, name) for name in names}

    def _print_names(self, folder: str) -> str:
        """A line for each name, since the board may have no RAM for a list of them all."""
        # Without the dot, the root of a Pico or an ESP32 gives strings even when asked for bytes.
        path = posixpath.join(folder, ".") if folder in ("", "/") else folder
        return self._run(f"if_exists(print_names,{path.encode()!r})")

    def kinds(self, paths: Iterable[str]) -> dict[str, str]:
        """`FILE` or `DIRECTORY` for each of `paths` that exists.

        Each is confirmed by `os.stat`, because on FAT the path main.py opens a file MAIN.PY.
        """
        wanted = sorted(set(paths))
        folders = {posixpath.dirname(path) for path in wanted}
        listed = {name.lower() for folder in sorted(folders) for name in self.names(folder)}
        # A folder may be a mount point, which no listing shows.
        candidates = [path for path in wanted if path.lower() in listed or path in folders]
        with _explaining_errors("looking at its files"):
            modes = self._value(
                f"[if_exists(mode,p) for p in {[p.encode() for p in candidates]!r}]"
            )
        return {
            path: DIRECTORY if mode & _DIRECTORY_BIT else FILE
            for path, mode in zip(candidates, modes, strict=True)
            if mode is not None
        }

    def import_path(self) -> tuple[str, list[str]]:
        """The working directory, and the entries of `sys.path`."""
        with _explaining_errors("finding its working directory"):
            directory, entries = self._value("(os.getcwd(),sys.path)")
        return directory, entries

    def is_frozen(self, module: str) -> bool:
        """Whether the board's image has this module built into it."""
        with _explaining_errors(f"importing the frozen module {module}"):
            return bool(self._value(f"is_frozen({module!r})"))

    def fingerprint(self, path: str) -> Fingerprint:
        with _explaining_errors(f"reading {path}"):
            return Fingerprint(*self._value(f"fingerprint({path!r})"))

    def read(self, path: str, limit: int | None = None) -> bytes:
        """The whole file, or its first `limit` bytes."""
        data = b""
        with _explaining_errors(f"reading {path}"):
            self._run(f"f=open({path!r},'rb')")
            while (limit is None or len(data) < limit) and (piece := self._value("f.read(256)")):
                data += piece
            self._run("f.close()")
        return data[:limit]

    def write(self, path: str, data: bytes, progress: Callable[[int], None] | None = None) -> None:
        """Write a file, and verify its size and its CRC."""
        with _explaining_errors(f"writing {path}"):
            self._run(f"f=open({path!r},'wb');w=f.write")
            for size, expression in self._pieces(data):
                self._run(f"w({expression})")
                if progress:
                    progress(size)
            self._run("f.close()")
        if self.fingerprint(path) != Fingerprint.of(data):
            raise DeviceError(
                f"{path} reads back wrong: check the cable and the board's free space, "
                "and flash again"
            )

    def _pieces(self, data: bytes) -> Iterator[tuple[int, str]]:
        """Cut `data` into what one command can carry. Yields each piece's size and expression."""
        for at in range(0, len(data), _PIECE_BYTES):
            piece = data[at : at + _PIECE_BYTES]
            yield len(piece), f"a2b_base64({base64.b64encode(piece)!r})"

    def make_folder(self, path: str) -> None:
        with _explaining_errors(f"making the folder {path}"):
            self._run(f"os.mkdir({path!r})")

    def remove(self, path: str) -> None:
        with _explaining_errors(f"removing {path}"):
            self._run(f"os.remove({path!r})")

    def rename(self, old: str, new: str) -> None:
        with _explaining_errors(f"renaming {old} to {new}"):
            self._run(f"os.rename({old!r},{new!r})")

    def free_blocks(self) -> tuple[int, int] | None:
        """The number of free blocks and their size in bytes; None if the board cannot tell."""
        try:
            block_bytes, _, _, _, free = self._value("os.statvfs(os.getcwd())[:5]")
        except BoardError:
            return None
        return free, block_bytes


class SmallDisk(Disk):
    """A board without folders, `binascii` or `os.rename`, whose UART holds only 63 bytes."""

    def _prepare(self) -> None:
        pass

    def _print_names(self, folder: str) -> str:
        return "" if folder else self._run("for n in os.listdir():print(bytes(n,'utf8'))")

    def kinds(self, paths: Iterable[str]) -> dict[str, str]:
        return dict.fromkeys(self.names().intersection(paths), FILE)

    def import_path(self) -> tuple[str, list[str]]:
        return "/", [""]

    def is_frozen(self, module: str) -> bool:
        return False

    def fingerprint(self, path: str) -> Fingerprint:
        return Fingerprint.of(self.read(path))

    def rename(self, old: str, new: str) -> None:
        self.write(new, self.read(old))
        self.remove(old)

    def _pieces(self, data: bytes) -> Iterator[tuple[int, str]]:
        while data:
            piece = data[:_SMALL_LINE_BYTES]
            while len(repr(piece)) > _SMALL_LINE_BYTES:
                piece = piece[:-1]
            yield len(piece), repr(piece)
            data = data[len(piece) :]


@contextmanager
def _explaining_errors(doing: str) -> Iterator[None]:
    """If the board raises an error inside the block, add what it was `doing` to the message."""
    try:
        yield
    except BoardError as error:
        raise BoardError(error.traceback, doing) from None
