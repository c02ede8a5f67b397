"""Alice and Bob as two nodes that share no clock. docs/node.md gives the argument in full.

Alice opens each slot with a numbered poll. Bob measures, jams, and only then answers. She sends on
that answer alone, and stops one period after her poll. He cannot have heard the poll before she
sent it, so by jamming until her next one, or for several periods, he always outlasts her.
"""

import os

from firmware.clock import ticks_add, ticks_diff, ticks_us
from firmware.compat import TYPE_CHECKING, const
from firmware.link import (
    BLOB_HIGH,
    BLOB_LOW,
    FEEDBACK,
    FIELD_MASK,
    GAMMA_AB,
    GAMMA_BB,
    PERIOD,
    POLL,
    SESSION,
    SLOT,
    Link,
)
from firmware.slots import MISMATCHED, QUIET, UNANSWERED, Paced, Slots
from firmware.units import NO_GAIN, SILENT

if TYPE_CHECKING:
    from typing import Any

    from firmware.decision import Legend
    from firmware.radio import Radio

_HALF_RANGE = const(0x100000)


def _random_field() -> int:
    return int.from_bytes(os.urandom(3), "little") & FIELD_MASK


def _same_blob(link: Link, blob_id: "tuple[int, int]") -> bool:
    return link.incoming[BLOB_HIGH] == blob_id[0] and link.incoming[BLOB_LOW] == blob_id[1]


def _send(link: Link, kind: int, blob_id: "tuple[int, int]") -> None:
    link.outgoing[BLOB_HIGH] = blob_id[0]
    link.outgoing[BLOB_LOW] = blob_id[1]
    link.send(kind)


class Alice(Paced):
    def __init__(self, radio: "Radio", link: Link, period_us: int) -> None:
        super().__init__(radio, period_us)
        self.link = link
        self.waiting = False
        # Drawn at each boot, so that no answer to an earlier life of hers can pass for fresh.
        link.outgoing[SESSION] = _random_field()
        link.outgoing[SLOT] = _random_field()
        link.outgoing[PERIOD] = period_us

    def check(self, legend: "Legend") -> None:
        self.check_alice(legend)

    def begin(self) -> None:
        poll = self.link.outgoing
        poll[SLOT] = poll[SLOT] + 1 & FIELD_MASK
        self.waiting = True
        _send(self.link, POLL, self.blob_id)

    def running(self) -> bool:
        if self.link.receive() == FEEDBACK and self._is_fresh():
            self.waiting = False
            self._act()
        if self.in_time():
            return True
        self.radio.off()
        if self.waiting:
            self.waiting = False
            self.count(UNANSWERED)
            self.count(QUIET)
        return False

    def _is_fresh(self) -> bool:
        poll = self.link.outgoing
        answer = self.link.incoming
        same_slot = answer[SESSION] == poll[SESSION] and answer[SLOT] == poll[SLOT]
        return self.waiting and same_slot and self.in_time()

    def _act(self) -> None:
        if not _same_blob(self.link, self.blob_id):
            self.count(MISMATCHED)
            self.count(QUIET)
            return
        self.gamma_ab = self.link.incoming[GAMMA_AB] + NO_GAIN
        self.gamma_bb = self.link.incoming[GAMMA_BB] + NO_GAIN
        decision = self.choose()
        if decision != SILENT:
            self.send(decision)


class Bob(Slots):
    def __init__(self, radio: "Radio", link: Link, hold_slots: int) -> None:
        super().__init__()
        self.radio = radio
        self.link = link
        self.hold_slots = hold_slots
        self.polled = False  # `link.incoming` is a poll that has not been answered.
        self.hold_us = 0  # Not zero while Alice may be sending on his last answer.
        self.until: Any = ticks_us()

    def check(self, legend: "Legend") -> None:
        self.check_bob(legend)

    def start(self) -> None:
        if not self.polled:
            return
        self.polled = False
        poll = self.link.incoming
        answer = self.link.outgoing
        if _same_blob(self.link, self.blob_id):
            self.measure()
        else:
            self.gamma_ab = self.gamma_bb = NO_GAIN
            self.count(MISMATCHED)
        decision = self.choose()
        if decision != SILENT:
            self.jam(decision)
            self.hold_us = poll[PERIOD] * self.hold_slots
            self.until = ticks_add(ticks_us(), self.hold_us)
        answer[SESSION] = poll[SESSION]
        answer[SLOT] = poll[SLOT]
        answer[GAMMA_AB] = self.gamma_ab - NO_GAIN
        answer[GAMMA_BB] = self.gamma_bb - NO_GAIN
        _send(self.link, FEEDBACK, self.blob_id)

    def running(self) -> bool:
        self.polled = self.link.receive() == POLL and (not self._holding() or self._is_later())
        if not self.polled and self._holding():
            return True
        self.hold_us = 0
        self.radio.off()
        return False

    def stop(self) -> None:
        """Alice may be sending under his jamming, so he sees the hold out first."""
        try:
            while self._holding():
                pass
        finally:
            self.hold_us = 0
            self.radio.off()

    def _holding(self) -> bool:
        return 0 < ticks_diff(self.until, ticks_us()) <= self.hold_us

    def _is_later(self) -> bool:
        """Only a later poll of the same Alice proves that she has stopped."""
        poll = self.link.incoming
        answered = self.link.outgoing
        ahead = poll[SLOT] - answered[SLOT] & FIELD_MASK
        return poll[SESSION] == answered[SESSION] and 0 < ahead < _HALF_RANGE
