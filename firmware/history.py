"""A ring of the latest slots, which a host drains with `d2d record` or `d2d monitor`."""

from array import array

from firmware.compat import const

SLOTS_KEPT = const(256)  # A power of two. Each takes 12 bytes, and gives the host a period more.
NUMBER_MASK = const(0x1FFFFFFF)  # Slot numbers wrap before they would allocate.


class History:
    """`next` is the number of the coming slot, counted from 0 at boot."""

    def __init__(self) -> None:
        self.next = 0
        self._gains = array("h", bytes(4 * SLOTS_KEPT))
        self._decisions = array("i", bytes(4 * SLOTS_KEPT))
        self._blob_ids: list[tuple[int, int] | None] = [None] * SLOTS_KEPT

    def add(self, gamma_ab: int, gamma_bb: int, decision: int, blob_id: "tuple[int, int]") -> None:
        at = self.next & SLOTS_KEPT - 1
        self._gains[2 * at] = gamma_ab
        self._gains[2 * at + 1] = gamma_bb
        self._decisions[at] = decision
        self._blob_ids[at] = blob_id
        self.next = self.next + 1 & NUMBER_MASK

    def read(self, first: int, most: int) -> "tuple[int, tuple[int, int] | None, bytes, bytes]":
        """Up to `most` slots that ran under one blob, from number `first` or the oldest kept.

        Returns the first one's number, that blob's id, the pairs of gains and the decisions.
        """
        ids = self._blob_ids
        kept = self.next if ids[-1] is None else SLOTS_KEPT
        count = min(self.next - first & NUMBER_MASK, kept)
        first = self.next - count & NUMBER_MASK
        start = first & SLOTS_KEPT - 1
        end = start + min(count, most)
        # Each blob that is taken up gets an id of its own, so one blob's slots lie together.
        while end > start and ids[end - 1 & SLOTS_KEPT - 1] is not ids[start]:
            end -= 1
        gains = _around(self._gains, 2 * start, 2 * end)
        return first, ids[start], gains, _around(self._decisions, start, end)


def _around(ring: "array[int]", start: int, end: int) -> bytes:
    """The bytes of `ring[start:end]`, going on from its beginning where `end` is past its end."""
    return bytes(ring[start:end]) + bytes(ring[: max(end - len(ring), 0)])
