"""The serial line between the two nodes, with its byte time and any faults."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterable

from offline_tool.emulators.air.parts import ALICE, BOB

_BITS_IN_A_BYTE = 10  # With its start bit and its stop bit.

Spoil = Callable[[bytes, str], Iterable[tuple[float, bytes]]]
"""Given one write and the node that it is for, returns pieces to deliver, with delays in µs."""


def untouched(data: bytes, to: str) -> Iterable[tuple[float, bytes]]:
    return [(0, data)]


class Line:
    """Set `spoil` to lose, delay, repeat or damage what is sent, and `inject` stray bytes."""

    def __init__(self) -> None:
        self.spoil: Spoil = untouched
        self.byte_us = 1
        self._order = itertools.count()
        self._pieces: dict[str, list[tuple[float, int, bytes]]] = {ALICE: [], BOB: []}
        self._free_us = {ALICE: 0.0, BOB: 0.0}

    def set_baudrate(self, baudrate: int) -> None:
        self.byte_us = math.ceil(_BITS_IN_A_BYTE * 1e6 / baudrate)

    def send(self, sender: str, at_us: float, data: bytes) -> None:
        to = BOB if sender == ALICE else ALICE
        for delay_us, piece in self.spoil(data, to):
            self.inject(to, at_us + delay_us, piece)

    def inject(self, to: str, at_us: float, data: bytes) -> None:
        """Start sending `data` to a node at `at_us`, or as soon after as the wire is free."""
        if data:
            heapq.heappush(self._pieces[to], (at_us, next(self._order), data))

    def next_us(self, to: str) -> float:
        """When the node's next byte will have arrived; infinite if none is on its way."""
        pieces = self._pieces[to]
        return max(pieces[0][0], self._free_us[to]) + self.byte_us if pieces else math.inf

    def take(self, to: str, limit: int) -> bytes:
        """The byte that arrives at `next_us`, and those right behind it: `limit` at most."""
        start_us = self.next_us(to) - self.byte_us
        at_us, order, data = heapq.heappop(self._pieces[to])
        if data[limit:]:
            heapq.heappush(self._pieces[to], (at_us, order, data[limit:]))
        self._free_us[to] = start_us + len(data[:limit]) * self.byte_us
        return data[:limit]

    def discard(self, to: str, until_us: float) -> None:
        """Lose what has reached a node that was not listening."""
        while self.next_us(to) <= until_us:
            self.take(to, 1)
