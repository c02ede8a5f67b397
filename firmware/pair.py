"""Alice and Bob as two nodes that share no clock. One slot runs like this:

       Alice                                Bob
    1  ends her data, keys her pilot
                        ──── POLL ───▶   2  stops jamming, reads her pilot
    3  drops her pilot  ◀─── HEARD ───
                        ──── CLEAR ──▶   4  keys his pilot, reads it, drops it; decides; jams
    5  decides, sends   ◀── FEEDBACK ─

Where Bob needs no pilot, he goes straight from 2 to deciding. Alice sends on his feedback alone,
and stops one period after her poll. He cannot have heard the poll before she sent it, so by
jamming until her next one, or for several periods, he always outlasts her.

A slip in timing is safe. If her pilot is off when he reads it, γ_AB comes out too low. If it is
still on when he reads his own, γ_BB comes out too high. docs/node.md gives the argument in full.
"""

import os

from firmware.clock import sleep_us, ticks_add, ticks_diff, ticks_us
from firmware.compat import TYPE_CHECKING, const
from firmware.link import (
    BLOB_HIGH,
    BLOB_LOW,
    CLEAR,
    FEEDBACK,
    FIELD_MASK,
    GAMMA_AB,
    GAMMA_BB,
    HEARD,
    PERIOD,
    PILOT,
    POLL,
    SESSION,
    SIGNAL_MASK,
    SLOT,
    Link,
)
from firmware.slots import MISMATCHED, UNANSWERED, UNMEASURED, Paced, Slots
from firmware.units import NO_GAIN, OFF, SILENT

if TYPE_CHECKING:
    from typing import Any

    from firmware.decision import Legend
    from firmware.pilots import Pilots
    from firmware.radio import Radio

_HALF_RANGE = const(0x100000)
# Alice keeps an unanswered pilot up for a quarter of a period, but at least this long. A longer
# wait would suit a slower Bob, and would radiate more when there is no Bob at all.
_LEAST_PILOT_US = const(2000)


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
        self.waiting = False  # True from her poll until its feedback, or the end of the slot.
        self._pilot_end: Any = None  # When her pilot must be off; None while it is.
        self._pilot_us = max(period_us // 4, _LEAST_PILOT_US) + getattr(radio, "settle_us", 0)
        # The session number is drawn at each boot, so feedback from before a reset never matches.
        link.outgoing[SESSION] = _random_field()
        link.outgoing[SLOT] = _random_field()
        link.outgoing[PERIOD] = period_us

    def check(self, legend: "Legend") -> None:
        self.check_alice(legend)

    def begin(self) -> None:
        """Step 1."""
        poll = self.link.outgoing
        poll[SLOT] = poll[SLOT] + 1 & FIELD_MASK
        self.waiting = True
        pilot = OFF if self.pilots is None else self.pilots.alice_power
        poll[PILOT] = pilot - OFF
        if pilot != OFF:
            self.radio.set_alice(pilot)
        _send(self.link, POLL, self.blob_id)
        self._pilot_end = None if pilot == OFF else ticks_add(ticks_us(), self._pilot_us)

    def running(self) -> bool:
        if self.waiting:  # While she sends data, she does not even look at the line.
            self._listen()
        if self.in_time():
            return True
        self.radio.off()
        if self.waiting:
            self.waiting = False
            self.discard_gains(UNANSWERED)
            self.log(SILENT)
        return False

    def close(self) -> None:
        self.link.close()

    def _listen(self) -> None:
        link = self.link
        heard = HEARD | link.outgoing[SLOT] & SIGNAL_MASK
        kind = link.receive(heard)
        if not kind:
            if self._pilot_end is not None and ticks_diff(self._pilot_end, ticks_us()) <= 0:
                self._drop_pilot()
        elif kind == heard:  # Step 3.
            self._drop_pilot()
            link.signal(CLEAR | kind & SIGNAL_MASK)
        elif kind == FEEDBACK and self._is_fresh():  # Step 5.
            self._drop_pilot()
            self.waiting = False
            if _same_blob(link, self.blob_id):
                self.gamma_ab = link.incoming[GAMMA_AB] + NO_GAIN
                self.gamma_bb = link.incoming[GAMMA_BB] + NO_GAIN
            else:
                self.discard_gains(MISMATCHED)
            decision = self.choose()
            if decision != SILENT:
                self.send(decision)

    def _drop_pilot(self) -> None:
        if self._pilot_end is not None:
            self.radio.set_alice(OFF)
            self._pilot_end = None

    def _is_fresh(self) -> bool:
        poll = self.link.outgoing
        answer = self.link.incoming
        return answer[SESSION] == poll[SESSION] and answer[SLOT] == poll[SLOT] and self.in_time()


class Bob(Slots):
    def __init__(self, radio: "Radio", link: Link, hold_slots: int) -> None:
        super().__init__()
        self.radio = radio
        self.link = link
        self.hold_slots = hold_slots
        self.polled = False  # True if `link.incoming` is a poll that he has not taken up.
        self.hold_us = 0  # This is not zero while Alice may be sending on his last feedback.
        self.until: Any = ticks_us()
        self._period_us = 0
        self._awaited = -1  # The CLEAR that he waits for, or -1.
        self._cleared = False

    def check(self, legend: "Legend") -> None:
        self.check_bob(legend)

    def use(self, plan: "Any", legend: "Legend", blob_id: "tuple[int, int]") -> None:
        self._give_up_waiting()  # His reading is of the old blob's pilot.
        super().use(plan, legend, blob_id)

    def start(self) -> None:
        if self.polled:
            self.polled = False
            self._give_up_waiting()
            self._take_poll()
        elif self._cleared and self.pilots is not None:  # Step 4.
            self._awaited = -1
            self._cleared = False
            self._measure_leak(self.pilots)
            self._answer()

    def running(self) -> bool:
        kind = self.link.receive(self._awaited)
        self.polled = kind == POLL and (not self._holding() or self._is_later())
        self._cleared = kind == self._awaited
        if self.hold_us:
            if not self.polled and self._holding():
                return True
            self.hold_us = 0
            self.radio.off()
        return False

    def turn_off(self) -> None:
        """Alice may be sending under his jamming, so he sees the hold out first."""
        while self._holding():
            pass
        self.hold_us = 0
        self.radio.off()

    def close(self) -> None:
        self.link.close()

    def _take_poll(self) -> None:
        """Step 2."""
        link = self.link
        poll = link.incoming
        link.outgoing[SESSION] = poll[SESSION]
        link.outgoing[SLOT] = poll[SLOT]
        self._period_us = poll[PERIOD]
        pilots = self.pilots
        if not _same_blob(link, self.blob_id):
            self.discard_gains(MISMATCHED)
        elif pilots is None:
            self.measure()
        elif poll[PILOT] + OFF != pilots.alice_power:  # Her radio sends no pilots.
            self.discard_gains(UNMEASURED)
        else:
            if self.radio.settle_us:
                sleep_us(self.radio.settle_us)
            reading = self.radio.read_link()
            if pilots.bob_power != OFF:
                link.signal(HEARD | poll[SLOT] & SIGNAL_MASK)
                self._awaited = CLEAR | poll[SLOT] & SIGNAL_MASK
                self.gamma_ab = pilots.gamma_ab(reading)
                return
            self.keep_gains(pilots.gamma_ab(reading), NO_GAIN)  # His table never jams.
        self._answer()

    def _measure_leak(self, pilots: "Pilots") -> None:
        radio = self.radio
        radio.set_bob(pilots.bob_power)
        if radio.settle_us:
            sleep_us(radio.settle_us)
        reading = radio.read_leak()
        radio.set_bob(OFF)
        if reading == NO_GAIN:
            self.discard_gains(UNMEASURED)
        else:
            self.keep_gains(self.gamma_ab, pilots.gamma_bb(reading))

    def _answer(self) -> None:
        """Start the hold and the jammer, and only then give Alice the gains."""
        decision = self.choose()
        if decision != SILENT:
            self.hold_us = self._period_us * self.hold_slots
            self.until = ticks_add(ticks_us(), self.hold_us)
            self.jam(decision)
        self.link.outgoing[GAMMA_AB] = self.gamma_ab - NO_GAIN
        self.link.outgoing[GAMMA_BB] = self.gamma_bb - NO_GAIN
        _send(self.link, FEEDBACK, self.blob_id)

    def _give_up_waiting(self) -> None:
        if self._awaited >= 0:
            self._awaited = -1
            self._cleared = False
            self.discard_gains(UNANSWERED)
            self.log(SILENT)

    def _holding(self) -> bool:
        return 0 < ticks_diff(self.until, ticks_us()) <= self.hold_us

    def _is_later(self) -> bool:
        """Only a later poll of the same session proves that Alice has stopped."""
        poll = self.link.incoming
        answered = self.link.outgoing
        ahead = poll[SLOT] - answered[SLOT] & FIELD_MASK
        return poll[SESSION] == answered[SESSION] and 0 < ahead < _HALF_RANGE
