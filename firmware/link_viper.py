"""The loops of `link_bytecode.py`, compiled to machine code by viper.

In bytecode they would take more time than all the rest of a slot. Viper checks no pointer, so only
`Link` calls these, on buffers of its own. The import fails on a board without viper.
"""

import micropython
from micropython import const

from firmware.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from builtins import ptr8, ptr32

# Viper folds only a module's own constants, so these repeat `link`'s.
_HEARD = const(0xC0)
_FIELD_MASK = const(0x1FFFFF)
_FIELDS = const(6)
_MESSAGE_BYTES = const(22)
_USED = const(0)
_READ = const(1)
_SIZE = const(2)


@micropython.viper
def pack(message: ptr8, fields: ptr32, table: ptr32) -> object:  # Viper knows no `None`.
    crc = (_FIELD_MASK & 0x3FFF) << 7 ^ table[0x7F ^ message[0] & 0x7F]
    at = 1
    for field in range(_FIELDS + 1):
        value = fields[field] if field < _FIELDS else crc
        shift = 14
        while shift >= 0:
            septet = value >> shift & 0x7F
            message[at] = septet
            crc = (crc & 0x3FFF) << 7 ^ table[crc >> 14 ^ septet]
            at += 1
            shift -= 7
    return None


@micropython.viper
def gather(message: ptr8, chunk: ptr8, state: ptr8) -> int:
    used = state[_USED]
    size = state[_SIZE]
    found = 0
    while used < state[_READ] and found == 0:
        byte = chunk[used]
        used += 1
        if byte > 0x7F:
            size = 0
        if byte >= _HEARD:
            found = byte
        elif byte > 0x7F or size:
            message[size] = byte
            size += 1
            if size == _MESSAGE_BYTES:
                size = 0
                found = message[0]
    state[_USED] = used
    state[_SIZE] = size
    return found


@micropython.viper
def unpack(message: ptr8, fields: ptr32, table: ptr32) -> bool:
    crc = _FIELD_MASK
    for at in range(_MESSAGE_BYTES):
        crc = (crc & 0x3FFF) << 7 ^ table[crc >> 14 ^ message[at] & 0x7F]
    if crc:
        return False
    at = 1
    for field in range(_FIELDS):
        fields[field] = message[at] << 14 | message[at + 1] << 7 | message[at + 2]
        at += 3
    return True
