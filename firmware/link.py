"""Messages between Alice and Bob, sent and received without allocation. See docs/protocol.md.

A message is a kind byte, six fields and a CRC. The fields and the CRC have 21 bits, sent as three
bytes of seven. Only the kind has its top bit set, so a receiver is back in step at every message.
A signal is one byte with no CRC, since a false one can only spoil a reading to the safe side.
"""

from array import array

from firmware.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from typing import Any

# Kinds of message.
POLL = const(0x81)
FEEDBACK = const(0x82)

# Signals. Each carries the bits of the slot's number that are in SIGNAL_MASK.
HEARD = const(0xC0)  # Bob has read Alice's pilot.
CLEAR = const(0xE0)  # Alice's pilot is off.
SIGNAL_MASK = const(0x1F)

# Places in `fields`. The last two differ between feedback and a poll.
SESSION = const(0)
SLOT = const(1)
BLOB_HIGH = const(2)
BLOB_LOW = const(3)
GAMMA_AB = const(4)
GAMMA_BB = const(5)
PERIOD = const(4)
PILOT = const(5)

FIELD_MASK = const(0x1FFFFF)
_FIELDS = const(6)
_MESSAGE_BYTES = const(22)
_POLYNOMIAL = const(0x302899)  # CRC-21 of CAN FD, here started at all ones.

# Places in the receiver's state.
_USED = const(0)  # How much of the chunk has been looked at.
_READ = const(1)  # How much of the chunk came from the line.
_SIZE = const(2)  # How much of a message has been gathered.


def _crc_of_septet(septet: int) -> int:
    crc = septet << 14
    for _ in range(7):
        crc <<= 1
        if crc > FIELD_MASK:
            crc ^= _POLYNOMIAL
    return crc


_CRC_TABLE = array("i", [_crc_of_septet(septet) for septet in range(128)])


def _crc(message: bytearray, count: int, table: "array[int]") -> int:
    crc = FIELD_MASK
    for at in range(count):
        crc = (crc & 0x3FFF) << 7 ^ table[crc >> 14 ^ message[at] & 0x7F]
    return crc


def _pack(message: bytearray, fields: "array[int]", table: "array[int]") -> None:
    """Put the fields and the CRC after the kind."""
    for field in range(_FIELDS + 1):
        at = 1 + 3 * field
        value = fields[field] if field < _FIELDS else _crc(message, at, table)
        message[at] = value >> 14
        message[at + 1] = value >> 7 & 0x7F
        message[at + 2] = value & 0x7F


def _gather(message: bytearray, chunk: bytearray, state: bytearray) -> int:
    """Move bytes from the chunk until a signal or a message is whole. Returns its first byte."""
    while state[_USED] < state[_READ]:
        byte = chunk[state[_USED]]
        state[_USED] += 1
        if byte > 0x7F:
            state[_SIZE] = 0
        if byte >= HEARD:
            return byte
        if byte > 0x7F or state[_SIZE]:
            message[state[_SIZE]] = byte
            state[_SIZE] += 1
            if state[_SIZE] == _MESSAGE_BYTES:
                state[_SIZE] = 0
                return message[0]
    return 0


def _unpack(message: bytearray, fields: "array[int]", table: "array[int]") -> bool:
    """Fill the fields if the message is intact."""
    if _crc(message, _MESSAGE_BYTES, table):
        return False
    for field in range(_FIELDS):
        at = 1 + 3 * field
        fields[field] = message[at] << 14 | message[at + 1] << 7 | message[at + 2]
    return True


# A board without an emitter fails to compile the module, with an error that varies by port.
gather, pack, unpack = _gather, _pack, _unpack
try:
    from firmware.link_viper import gather, pack, unpack  # type: ignore[assignment]
except Exception:
    pass


class Link:
    """Fill `outgoing` and `send`; after `receive` has returned a kind, read `incoming`.

    `line` is a UART, or anything with `write` and a `readinto` that does not block.
    """

    def __init__(self, line: "Any") -> None:
        self.outgoing = array("i", [0] * _FIELDS)
        self.incoming = array("i", [0] * _FIELDS)
        self._line = line
        self._is_uart = hasattr(line, "any")
        self._sent = bytearray(_MESSAGE_BYTES)
        self._signal = bytearray(1)
        self._message = bytearray(_MESSAGE_BYTES)
        self._chunk = bytearray(_MESSAGE_BYTES)
        self._state = bytearray(3)

    def send(self, kind: int) -> None:
        message = self._sent
        message[0] = kind
        pack(message, self.outgoing, _CRC_TABLE)
        self._line.write(message)

    def signal(self, byte: int) -> None:
        self._signal[0] = byte
        self._line.write(self._signal)

    def receive(self, awaited: int = 0) -> int:
        """The kind of the next intact message, or the `awaited` signal, or 0. It never waits."""
        state = self._state
        if state[_USED] == state[_READ]:
            if self._is_uart:  # Asked for more than has come, a UART waits even with timeout=0.
                count = self._line.any()
                if count:
                    count = self._line.readinto(self._chunk, min(count, _MESSAGE_BYTES))
            else:
                count = self._line.readinto(self._chunk)
            if not count:
                return 0
            state[_READ] = min(count, _MESSAGE_BYTES)
            state[_USED] = 0
        kind = gather(self._message, self._chunk, state)
        if kind >= HEARD:
            return kind if kind == awaited else 0
        return kind if kind and unpack(self._message, self.incoming, _CRC_TABLE) else 0

    def close(self) -> None:
        """Before MicroPython 1.24, a Pico's UART goes on writing to the heap after a soft reset."""
        if hasattr(self._line, "deinit"):
            self._line.deinit()
