"""The micro:bit's node. It answers for its stored blob; a slot loop and uploads do not fit.

The blob reader and the serial protocol do not fit in RAM together either. So the stripped program
calls `load`, deletes the reader, and only then compiles the protocol and calls `run`.
"""

from microbit import reset, sleep, uart

from firmware import rule
from firmware.frame import Receiver
from firmware.node import Node
from firmware.settings import FRAME_BYTES
from firmware.store import COPIES, read
from firmware.table import Table

_LAST_REPLY_MS = 20  # The time that the reply to `restart` needs to leave the UART.


def load() -> "tuple[object, int] | None":
    """The plan and the checksum of the first stored copy that is valid."""
    for name in COPIES:
        try:
            table = Table(read(name))
            return table.chain, table.checksum
        except Exception:
            pass
    return None


def run(loaded: "tuple[object, int] | None") -> None:
    """Answer requests. This is one function, because the stack has room for very few calls."""
    node = Node(rule)
    if loaded:
        node.plan, node.checksum = loaded
    one = bytearray(1)
    receiver = Receiver(lambda: one[0] if uart.readinto(one) else -1)
    while not node.restarting:
        try:
            request = receiver.poll(FRAME_BYTES) and receiver.take()
            if request:
                uart.write(node.answer(request))
        except MemoryError:
            pass  # The host asks again when no reply comes.
    sleep(_LAST_REPLY_MS)
    reset()
