"""Messages between Alice and Bob, sent and received without allocation. See docs/node.md.

A message is a kind byte, six fields and a CRC. The fields and the CRC have 21 bits, sent as three
bytes of seven. Only the kind has its top bit set, so a receiver is back in step at every message.
"""

from array import array

from firmware.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from typing import Any

POLL = const(0x81)
FEEDBACK = const(0x82)

# Places in `fields`.
SESSION = const(0)
SLOT = const(1)
BLOB_HIGH = const(2)
BLOB_LOW = const(3)
GAMMA_AB = const(4)  # In feedback. A poll has Alice's period in µs here,
PERIOD = const(4)
GAMMA_BB = const(5)  # and zero here.

FIELD_MASK = const(0x1FFFFF)
_FIELDS = const(6)
_MESSAGE_BYTES = const(22)
_POLYNOMIAL = const(0x302899)  # CRC-21 of CAN FD, here started at all ones.


def _crc_of_septet(septet: int) -> int:
    crc = septet << 14
    for _ in range(7):
        crc <<= 1
        if crc > FIELD_MASK:
            crc ^= _POLYNOMIAL
    return crc


_CRC_TABLE = array("i", [_crc_of_septet(septet) for septet in range(128)])


def _crc(message: bytearray, count: int) -> int:
    crc = FIELD_MASK
    for at in range(count):
        crc = (crc & 0x3FFF) << 7 ^ _CRC_TABLE[crc >> 14 ^ message[at] & 0x7F]
    return crc


def _put(message: bytearray, at: int, value: int) -> None:
    message[at] = value >> 14
    message[at + 1] = value >> 7 & 0x7F
    message[at + 2] = value & 0x7F


class Link:
    """Fill `outgoing` and `send`; after `receive` has returned a kind, read `incoming`."""

    def __init__(self, line: "Any") -> None:
        self.outgoing = array("i", [0] * _FIELDS)
        self.incoming = array("i", [0] * _FIELDS)
        self._line = line
        self._sent = bytearray(_MESSAGE_BYTES)
        self._message = bytearray(_MESSAGE_BYTES)
        self._size = 0
        self._chunk = bytearray(_MESSAGE_BYTES)
        self._used = self._read = 0

    def send(self, kind: int) -> None:
        message = self._sent
        message[0] = kind
        for field in range(_FIELDS):
            _put(message, 1 + 3 * field, self.outgoing[field])
        _put(message, _MESSAGE_BYTES - 3, _crc(message, _MESSAGE_BYTES - 3))
        self._line.write(message)

    def receive(self) -> int:
        """The kind of the next intact message, or 0. Reads the line once at most."""
        if self._used == self._read:
            self._read = self._line.readinto(self._chunk) or 0
            self._used = 0
        while self._used < self._read:
            byte = self._chunk[self._used]
            self._used += 1
            if byte > 0x7F:
                self._size = 0
            elif not self._size:
                continue
            self._message[self._size] = byte
            self._size += 1
            if self._size == _MESSAGE_BYTES:
                self._size = 0
                return self._unpack()
        return 0

    def _unpack(self) -> int:
        message = self._message
        if _crc(message, _MESSAGE_BYTES):
            return 0
        for field in range(_FIELDS):
            at = 1 + 3 * field
            self.incoming[field] = message[at] << 14 | message[at + 1] << 7 | message[at + 2]
        return message[0]
