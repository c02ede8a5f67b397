"""Keeps the blob across resets and power cuts, as two copies of it.

An update rewrites one copy while the other is whole, so a cut leaves the old blob or the new one.
That needs no rename, which FAT does not make atomic, and no generation counter. Both copies end up
the same, so damage to one never brings back a design that the user has replaced.
"""

import os
from struct import unpack_from

from firmware.compat import const
from firmware.crc import RESIDUE, crc32
from firmware.reasons import CHECKSUM, NO_FILE, STORE_FAILED
from firmware.refusal import Refusal
from firmware.settings import MAX_BLOB_BYTES

COPIES = ("d2d_a.bin", "d2d_b.bin")
"""A node loads the first of these that is valid."""

_PIECE_BYTES = const(64)  # A larger piece checks a copy in fewer reads, and takes more RAM.


def read(name: str, size: int = MAX_BLOB_BYTES, skip: int = 0) -> bytes:
    """Up to `size` bytes of a copy, from offset `skip` × `size`. The micro:bit cannot seek."""
    try:
        with open(name, "rb") as file:
            while skip > 0 and file.read(size):
                skip -= 1
            return bytes(file.read(size))
    except OSError:
        raise Refusal(NO_FILE, 0)


def examine(name: str) -> int:
    """The copy's checksum if it is intact, or else the reason why not, negated."""
    crc = 0
    tail = b""
    try:
        with open(name, "rb") as file:
            while True:
                piece = file.read(_PIECE_BYTES)
                if not piece:
                    break
                crc = crc32(piece, crc)
                tail = (tail + piece)[-4:]
    except OSError:
        return -NO_FILE
    return unpack_from("<I", tail)[0] if crc == RESIDUE else -CHECKSUM


def write_order(first_in_use: bool) -> "tuple[str, str]":
    """The copies in the order in which to replace them: the one that holds the running blob last.

    `first_in_use` says whether `COPIES[0]` holds it.
    """
    return (COPIES[1], COPIES[0]) if first_in_use else COPIES


def save(blob: bytes, checksum: int, running: int) -> None:
    """Replace the blob whose checksum is `running`. A refusal leaves that one stored."""
    first, second = write_order(examine(COPIES[0]) == running)
    if not _write(first, blob, checksum):
        raise Refusal(STORE_FAILED, 0)
    _write(second, blob, checksum)  # If this fails, one copy serves, and `status` reports it.


def _write(name: str, blob: bytes, checksum: int) -> bool:
    """Write a copy and check it. If that fails, remove it, because it may hold an older blob."""
    try:
        with open(name, "wb") as file:
            file.write(blob)
        if examine(name) == checksum:
            return True
    except (OSError, MemoryError):
        pass
    try:
        os.remove(name)
    except OSError:
        pass
    return False
