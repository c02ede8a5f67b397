"""Keeps the blob across resets and power cuts, as two copies of it.

An update rewrites one copy while the other is whole, so a cut leaves the old blob or the new one.
That needs no rename, which FAT does not make atomic, and no generation counter. And because both
copies end up the same, rot in one never brings back a design that the user has replaced.
"""

import os
from struct import unpack_from

from firmware.crc import RESIDUE, crc32
from firmware.reasons import CHECKSUM, NO_FILE, STORE_FAILED
from firmware.refusal import Refusal
from firmware.settings import MAX_BLOB_BYTES

COPIES = ("d2d_a.bin", "d2d_b.bin")


def read(name: str, size: int = MAX_BLOB_BYTES, skip: int = 0) -> bytes:
    """The copy's piece of `size` bytes that comes after `skip` such pieces."""
    try:
        with open(name, "rb") as file:
            while skip > 0 and file.read(size):
                skip -= 1
            return bytes(file.read(size))
    except OSError:
        raise Refusal(NO_FILE, 0)


def examine(name: str) -> int:
    """The copy's checksum if it is intact, or else minus the reason. Needs little RAM."""
    crc = 0
    tail = b""
    try:
        with open(name, "rb") as file:
            while True:
                piece = file.read(64)
                if not piece:
                    break
                crc = crc32(piece, crc)
                tail = (tail + piece)[-4:]
    except OSError:
        return -NO_FILE
    return unpack_from("<I", tail)[0] if crc == RESIDUE else -CHECKSUM


def save(blob: bytes, checksum: int, running: int) -> None:
    """Replace the blob whose checksum is `running`. A refusal leaves that one stored."""
    first, second = COPIES
    if examine(first) == running:
        first, second = second, first
    if not _write(first, blob, checksum):
        raise Refusal(STORE_FAILED, 0)
    _write(second, blob, checksum)  # If this fails, one copy serves, and `status` reports it.


def _write(name: str, blob: bytes, checksum: int) -> bool:
    """Write and read back. A copy that fails is removed, lest an older blob stay in it."""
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
