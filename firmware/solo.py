"""The `solo` role. `Solo._slots_with_pilots` is one whole slot, from the first pilot to the data.

`pair.py` splits the same sequence between two nodes.
"""

from firmware.clock import sleep_us
from firmware.compat import TYPE_CHECKING
from firmware.emitter import native
from firmware.engine import decide
from firmware.slots import Paced
from firmware.units import ENTRY_SHIFT, NO_GAIN, OFF, SILENT

if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from firmware.decision import Legend
    from firmware.pilots import Pilots


class Solo(Paced):
    """One controller that measures both gains and drives both transmitters, as on a bench."""

    def check(self, legend: "Legend") -> None:
        self.check_alice(legend)
        self.check_bob(legend)

    def use(self, plan: "Any", legend: "Legend", blob_id: "tuple[int, int]") -> None:
        super().use(plan, legend, blob_id)
        self._prepare()

    def turn_off(self) -> None:
        self.radio.off()
        self._prepare()  # An exception in a slot has ended the generator.

    def begin(self) -> None:
        """One slot on a radio that needs no pilots."""
        self.measure()
        decision = self.choose()
        if decision != SILENT:
            self.jam(decision)
            self.send(decision)

    def _prepare(self) -> None:
        if self.pilots:
            self._begin = self._slots_with_pilots(self.pilots).__next__
            self._begin()  # This runs only as far as the first `yield`.

    @native
    def _slots_with_pilots(self, pilots: "Pilots") -> "Iterator[None]":
        """Runs one slot at each resumption.

        It is a generator so that every name is looked up once for each blob, and not in each slot.
        On a Pico those look-ups would take longer than the hardware does.
        """
        radio, plan, legend = self.radio, self.plan, self.legend
        set_alice, read_link, gamma_ab_of = radio.set_alice, radio.read_link, pilots.gamma_ab
        set_bob, read_leak, gamma_bb_of = radio.set_bob, radio.read_leak, pilots.gamma_bb
        alice_pilot, bob_pilot, settle_us = pilots.alice_power, pilots.bob_power, radio.settle_us
        alice_power, alice_level = legend.alice_power, legend.alice_level
        bob_power, bob_level = legend.bob_power, legend.bob_level
        code_rate, secrecy_rate = legend.code_rate, legend.secrecy_rate
        jam, send = radio.jam, radio.send
        while True:
            yield

            set_alice(alice_pilot)
            if settle_us:
                sleep_us(settle_us)
            link_reading = read_link()
            set_alice(OFF)
            gamma_ab = gamma_ab_of(link_reading)

            gamma_bb = NO_GAIN  # A table that never jams does not depend on it.
            if bob_pilot != OFF:
                set_bob(bob_pilot)
                if settle_us:
                    sleep_us(settle_us)
                leak_reading = read_leak()
                set_bob(OFF)
                if leak_reading == NO_GAIN:
                    gamma_ab = NO_GAIN
                else:
                    gamma_bb = gamma_bb_of(leak_reading)

            decision = decide(plan, gamma_ab, gamma_bb)
            if decision != SILENT:
                entry = decision >> ENTRY_SHIFT
                jam_power = bob_power[entry]
                if jam_power != OFF:
                    jam(jam_power, bob_level[entry])
                power, level = alice_power(decision), alice_level(decision)
                send(power, level, code_rate[entry], secrecy_rate[entry])

            self.keep_gains(gamma_ab, gamma_bb)  # The data does not wait for the book-keeping.
            self.log(decision)
