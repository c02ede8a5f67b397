"""`link.py`'s three loops over a message's bytes, for a board without viper."""

from firmware.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from array import array

# `link` imports this module, so these repeat its constants.
_HEARD = const(0xC0)
_FIELD_MASK = const(0x1FFFFF)
_FIELDS = const(6)
_MESSAGE_BYTES = const(22)
_USED = const(0)
_READ = const(1)
_SIZE = const(2)


def _crc(message: bytearray, count: int, table: "array[int]") -> int:
    crc = _FIELD_MASK
    for at in range(count):
        crc = (crc & 0x3FFF) << 7 ^ table[crc >> 14 ^ message[at] & 0x7F]
    return crc


def pack(message: bytearray, fields: "array[int]", table: "array[int]") -> None:
    """Put the fields and the CRC after the kind."""
    for field in range(_FIELDS + 1):
        at = 1 + 3 * field
        value = fields[field] if field < _FIELDS else _crc(message, at, table)
        message[at] = value >> 14
        message[at + 1] = value >> 7 & 0x7F
        message[at + 2] = value & 0x7F


def gather(message: bytearray, chunk: bytearray, state: bytearray) -> int:
    """Move bytes from the chunk until a signal or a message is whole. Returns its first byte."""
    while state[_USED] < state[_READ]:
        byte = chunk[state[_USED]]
        state[_USED] += 1
        if byte > 0x7F:
            state[_SIZE] = 0
        if byte >= _HEARD:
            return byte
        if byte > 0x7F or state[_SIZE]:
            message[state[_SIZE]] = byte
            state[_SIZE] += 1
            if state[_SIZE] == _MESSAGE_BYTES:
                state[_SIZE] = 0
                return message[0]
    return 0


def unpack(message: bytearray, fields: "array[int]", table: "array[int]") -> bool:
    """Fill the fields if the message is intact."""
    if _crc(message, _MESSAGE_BYTES, table):
        return False
    for field in range(_FIELDS):
        at = 1 + 3 * field
        fields[field] = message[at] << 14 | message[at + 1] << 7 | message[at + 2]
    return True
