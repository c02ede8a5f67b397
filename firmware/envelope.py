"""A blob's outer layer: header, checksum and sections. docs/blob.md gives the bytes."""

from struct import unpack_from

from firmware.compat import const
from firmware.crc import RESIDUE, crc32
from firmware.reasons import (
    CHECKSUM,
    LENGTH,
    MAGIC,
    NOT_ONE_TABLE,
    SECTION_OVERRUN,
    UNKNOWN_SECTION,
    VERSION,
)
from firmware.refusal import require

FORMAT_VERSION = const(1)
HEADER_BYTES = const(10)
CRC_BYTES = const(4)
_SECTION_HEADER_BYTES = const(4)
REQUIRED = const(0x8000)  # A reader must refuse an unknown section whose kind has this bit.
TABLE_SECTION = const(0x8001)
SCENARIO_SECTION = const(0x0002)
MEANS_SECTION = const(0x0003)


def verify(blob: bytes) -> int:
    """Check the header and the CRC. Returns the CRC, by which a blob is known everywhere."""
    size = len(blob)
    require(size >= HEADER_BYTES + CRC_BYTES, LENGTH, size)
    magic, version, length = unpack_from("<4sHI", blob)
    require(magic == b"D2DB", MAGIC)
    require(length == size, LENGTH, size)
    require(crc32(blob) == RESIDUE, CHECKSUM)
    require(version == FORMAT_VERSION, VERSION, version)
    return int(unpack_from("<I", blob, size - CRC_BYTES)[0])


def find_table(blob: bytes) -> bytes:
    """The table section of a verified blob, which must hold exactly one."""
    found = _sections(blob, TABLE_SECTION)
    require(len(found) == 1, NOT_ONE_TABLE, len(found))
    return found[0]


def find_section(blob: bytes, kind: int) -> "bytes | None":
    """The content of a verified blob's first section of this kind, or None if it has none."""
    found = _sections(blob, kind)
    return found[0] if found else None


def _sections(blob: bytes, wanted: int) -> "list[bytes]":
    """Check the framing of every section, and return the contents of those of one kind."""
    found = []
    at = HEADER_BYTES
    end = len(blob) - CRC_BYTES
    while at < end:
        kind, length = unpack_from("<HH", blob, at)
        at += _SECTION_HEADER_BYTES + length
        require(at <= end, SECTION_OVERRUN, kind)
        require(kind == TABLE_SECTION or not kind & REQUIRED, UNKNOWN_SECTION, kind)
        if kind == wanted:
            found.append(blob[at - length : at])
    return found
