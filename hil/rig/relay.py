"""A line that the test can spoil, between two terminals."""

import heapq
import itertools
import os
import select
import threading
import time


class Relay:
    """Carries bytes both ways between two file descriptors, through `spoil`.

    `spoil(data, forward)` yields each piece to deliver, with its delay in seconds.
    """

    def __init__(self, near, far, spoil):
        self.spoil = spoil
        self._other = {near: far, far: near}
        self._near = near
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def _run(self):
        due, order = [], itertools.count()
        while not self._done.is_set():
            for end in select.select(list(self._other), [], [], 0.001 if due else 0.05)[0]:
                for delay_s, piece in self.spoil(os.read(end, 4096), end == self._near):
                    when = time.monotonic() + delay_s
                    heapq.heappush(due, (when, next(order), self._other[end], piece))
            while due and due[0][0] <= time.monotonic():
                *_, end, piece = heapq.heappop(due)
                while piece and select.select([], [end], [], 0.2)[1]:
                    piece = piece[os.write(end, piece) :]

    def close(self):
        self._done.set()
        self._thread.join()


def untouched(data, forward):
    yield 0, data


def damage(data, chance, draw):
    """Drop, double or flip each byte, with `chance` for the three together."""

    def spoilt(byte):
        return draw.choice([[], [byte, byte], [byte ^ 1 << draw.randrange(8)]])

    return bytes(
        out for byte in data for out in (spoilt(byte) if draw.random() < chance else [byte])
    )
