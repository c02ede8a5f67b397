"""The micro:bit's node. It answers for its stored blob; a slot loop and uploads do not fit."""

from microbit import reset, sleep, uart

from firmware import envelope, rule, table
from firmware.frame import Receiver
from firmware.node import Node
from firmware.store import COPIES, read


def run() -> None:
    """One function, because this board's stack has room for very few calls."""
    node = Node(rule)
    for name in COPIES:
        try:
            loaded = table.Table(read(name))
        except Exception:
            continue
        node.plan = loaded.chain
        node.checksum = loaded.checksum
        del loaded
        break
    # The reader has done its work, and the protocol needs its RAM.
    del table.Table, envelope.verify, envelope.find_table

    one = bytearray(1)
    receiver = Receiver(lambda: one[0] if uart.readinto(one) else -1)
    while not node.restarting:
        request = receiver.poll(64) and receiver.take()
        if request:
            uart.write(node.answer(request))
    sleep(20)  # Let the reply leave.
    reset()
