"""The real radio driver on the emulated Pico: ADC inputs in, SPI words and pins out."""

import io
import math
from contextlib import closing
from itertools import pairwise

import numpy as np
import pytest

from firmware.link import FEEDBACK, GAMMA_AB, GAMMA_BB, POLL, Link
from firmware.units import NO_GAIN
from hil.rig.board import wait_until
from hil.rig.front_end import FrontEnd
from host_tests.blob.samples import solved
from offline_tool.blob.replay import replay
from offline_tool.device.install.build import Duty
from offline_tool.device.profiles import load_board
from offline_tool.device.proof.probes import rayleigh
from offline_tool.device.repl import Repl
from offline_tool.device.status import read_slot_loop, read_status
from offline_tool.errors import InputError

pytestmark = pytest.mark.only("pico")

WIRING = load_board("pico").profile.wiring
MARGIN_DB = 0.035  # The driver moves each gain this far at most, in its safe direction.


def blob():
    return solved("pe4312")


@pytest.fixture
def wired(bench, target):
    """Call it with a role, for the board and its front end."""
    board = bench.board_for(target)
    Repl(board.port)  # Stops the role before, whose last slot would show in the events.
    with closing(FrontEnd(board.chip, WIRING)) as front_end:

        def take(role):
            board.flash(blob(), duty=Duty(role, 5000))
            return board, front_end

        yield take
    board.node = None  # The next test flashes the bench role again.


def slots_in(events):
    """Each measurement, with the events that followed it."""
    starts = [at for at, event in enumerate(events) if event[0] == "measure"]
    return [(events[at][1:], events[at + 1 : end]) for at, end in pairwise(starts)]


def by_the_rule(gamma_ab_db, gamma_bb_db):
    slots = replay(blob(), [gamma_ab_db], [gamma_bb_db])
    alice, bob = slots.alice_dbm[0], slots.bob_dbm[0]
    if math.isnan(alice):
        return []
    sending = [("alice", alice), ("alice", None)]
    return sending if math.isnan(bob) else [("bob", bob), *sending, ("bob", None)]


def play(front_end, counts):
    """Feed pairs of ADC readings to consecutive slots, and return those slots."""
    start = len(front_end.events)
    front_end.counts = iter(counts)
    wait_until(lambda: len(slots_in(front_end.events[start:])) > len(counts) + 1, "the slots")
    slots = slots_in(front_end.events[start:])
    first = next(
        at for at, slot in enumerate(slots) if slot[0][0] == front_end.gain_for(counts[0][0])
    )
    return slots[first : first + len(counts)]


def test_the_solo_role_drives_the_attenuators_and_pins_by_the_rule(wired):
    board, front_end = wired("solo")
    assert {event[0] for event in front_end.events} <= {"measure"}  # Off from boot, at 0 V.

    fading = rayleigh(150, seed=2)
    gains = [
        (0, 0),
        (0, 12),
        (-40, 0),
        *zip(fading.gamma_ab_db, fading.gamma_bb_db + 2, strict=True),
    ]
    slots = play(front_end, [tuple(map(front_end.count_for, pair)) for pair in gains])
    assert {len(events) for _, events in slots} == {0, 2, 4}
    shifts = np.arange(0, MARGIN_DB, 0.005)
    for (ab, bb), events in slots:
        assert any(events == by_the_rule(ab - x, bb + y) for x in shifts for y in shifts)

    sound = front_end.count_for(0)
    before = read_slot_loop(board.node).counters
    saturated = [(4095, sound), (sound, 4095), (3800, sound), (sound, 0), (50, sound)]
    assert [events for _, events in play(front_end, saturated)] == [[]] * 5
    after = read_slot_loop(board.node).counters
    assert (after.fd, after.hd, after.faults) == (before.fd, before.hd, 0)


def test_a_blob_that_the_radio_cannot_set_is_refused_by_name_and_ctrl_c_stops_it(wired):
    board, front_end = wired("solo")
    for changes, words in (
        ({"alice_levels_dbm": None}, "Alice to a continuous range"),
        ({"alice_levels_dbm": (-30, 10)}, "Alice to -30 dBm"),
        ({"bob_levels_dbm": (7.2,)}, "Bob to 7.2 dBm"),
    ):
        with pytest.raises(InputError, match=f"radio cannot set {words}"):
            board.node.push(solved("pe4312", bands=2, rates=1, **changes).data)
    assert read_status(board.node).identity.checksum == blob().checksum

    front_end.counts = iter([(front_end.count_for(0),) * 2] * 10**5)
    wait_until(lambda: front_end.is_high(WIRING.alice.enable), "Alice to send")
    board.port.write(b"\x03")
    board.port.serial.timeout = 30
    assert b"KeyboardInterrupt" in board.port.serial.read_until(b">>> ")
    assert not front_end.is_high(WIRING.alice.enable)
    assert not front_end.is_high(WIRING.bob.enable)


class Peer:
    """The other node, on the Pico's UART. `on_message` runs in the emulator's thread."""

    def __init__(self, chip, on_message):
        self._uart = chip.uart[WIRING.uart.id]
        self._heard = bytearray()
        self._on_message = on_message
        self.link = Link(self)
        self._uart.on_byte = self._hear

    def _hear(self, byte):
        self._heard.append(byte)
        if kind := self.link.receive():
            self._on_message(kind, self.link)

    def readinto(self, buffer):
        count = io.BytesIO(self._heard).readinto(buffer)
        del self._heard[:count]
        return count

    def write(self, message):
        for byte in message:
            self._uart.feed_byte(byte)

    def close(self):
        self._uart.on_byte = None


def test_alice_sends_on_feedback_from_her_uart_and_only_then(wired):
    board, front_end = wired("alice")
    wait_until(lambda: read_slot_loop(board.node).counters.unanswered > 3, "unanswered polls")
    assert front_end.events == []

    def answer(kind, link):
        link.outgoing[:] = link.incoming
        link.outgoing[GAMMA_AB] = link.outgoing[GAMMA_BB] = -NO_GAIN
        link.send(FEEDBACK)

    with closing(Peer(board.chip, answer)):
        wait_until(lambda: len(front_end.events) >= 10, "Alice to send")
    assert front_end.events[:10] == by_the_rule(0, 0)[1:3] * 5


def test_bob_jams_before_he_answers_and_stops_when_the_polls_do(wired):
    board, front_end = wired("bob")
    front_end.counts = iter([(front_end.count_for(0),) * 2])
    answers = []

    def note(kind, link):
        answers.append((kind, front_end.is_high(WIRING.bob.enable), link.incoming[GAMMA_AB]))

    with closing(Peer(board.chip, note)) as alice:
        for at, value in enumerate((7, 1, *divmod(blob().checksum, 0x10000), 5000)):
            alice.link.outgoing[at] = value
        board.chip.clock.create_alarm(lambda: alice.link.send(POLL)).schedule(1000)
        wait_until(lambda: ("bob", None) in front_end.events, "Bob's hold to end")
    ((kind, was_jamming, gamma_ab),) = answers
    assert (kind, was_jamming) == (FEEDBACK, True)
    assert -10 < gamma_ab + NO_GAIN <= 0
    assert front_end.events[1:] == by_the_rule(0, 0)[::3]
