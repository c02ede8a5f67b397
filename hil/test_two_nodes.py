"""Alice and Bob as two processes of the unix port, on a line that the test spoils."""

import math
import random
import time
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
import pytest

from firmware.units import RATE_SCALE, STEPS_PER_DB
from hil.rig.board import wait_until
from hil.rig.profiles import board_folder
from hil.rig.relay import Relay, damage, untouched
from host_tests.blob.samples import solved
from offline_tool.blob.replay import Slots
from offline_tool.device.install.build import Duty
from offline_tool.device.install.sources import read_modules
from offline_tool.device.profiles import load_board
from offline_tool.device.proof.promises import judge
from offline_tool.device.status import read_slot_loop

pytestmark = pytest.mark.only("unix")

PERIOD_US = 4000
LOGGING = (Path(__file__).parent / "on_board/logging_wiring.py").read_text(encoding="utf-8")


class Pair:
    def __init__(self, new_board, folder, stack, blob, **modules):
        from offline_tool.emulators.terminal import Terminal

        self.log = folder / "radio.log"
        ends = [stack.enter_context(closing(Terminal())) for _ in range(2)]
        self.relay = stack.enter_context(closing(Relay(*(e.fileno() for e in ends), untouched)))
        wiring = read_modules(*load_board("unix").folders)["wiring"] + LOGGING
        self.alice, self.bob = new_board(), new_board()
        for board, role, end in (self.bob, "bob", ends[1]), (self.alice, "alice", ends[0]):
            custom = f'name = "{role}"\nline = "{end.port}"\nlog = "{self.log}"'
            keys = f"hold_slots = 250\n[wiring.custom]\n{custom}"
            profile = board_folder(folder, keys, name=role, wiring=wiring, **modules)
            board.flash(blob, profile, duty=Duty(role, PERIOD_US))

    def counters(self):
        return read_slot_loop(self.alice.node).counters

    def run(self, slots):
        """Returns how many of Alice's slots sent."""

        def tally():
            counters = self.counters()
            return np.array([counters.fd + counters.hd, counters.silent])

        start = tally()
        wait_until(lambda: (tally() - start).sum() >= slots, f"{slots} slots", 300)
        return (tally() - start)[0]

    def verdict(self, scenario):
        """Judge each state of the two radios and the channel in which Alice was on."""
        gains, bob, alice, states = (0, 0), math.nan, None, []
        for line in self.log.read_text().splitlines()[:-1]:
            match line.split():
                case ["bob", "measure", *values]:
                    gains = tuple(map(int, values))
                case ["bob", what, *values]:
                    bob = int(values[0]) if what == "jam" else math.nan
                case ["alice", _, *values]:
                    alice = tuple(map(int, values))
            if alice:
                states.append((*gains, bob, *alice))
        ab, bb, bob, alice, code, secrecy = np.array(states, float).T / STEPS_PER_DB
        rates = np.array([code, secrecy]) * STEPS_PER_DB / RATE_SCALE
        return judge(scenario, ab, bb, Slots(np.zeros(len(ab), int), alice, bob, *rates))


@pytest.fixture
def make_pair(new_board, tmp_path):
    with ExitStack() as stack:
        yield lambda blob, **modules: Pair(new_board, tmp_path, stack, blob, **modules)


def bad_line(seed):
    draw = random.Random(seed)

    def spoil(data, forward):
        late_s = draw.uniform(0, 5 * PERIOD_US / 1e6)
        delays = draw.choices([[0], [], [late_s], [0, late_s]], [70, 10, 10, 10])[0]
        return [(delay_s, damage(data, 0.004, draw)) for delay_s in delays]

    return spoil


def test_no_slot_of_5000_breaks_a_promise_on_a_bad_line(make_pair):
    blob = solved(bands=4, rates=4)
    pair = make_pair(blob)
    pair.relay.spoil = bad_line(seed=1)
    sent = pair.run(5000)
    counters = pair.counters()
    print(counters)
    assert sent > 500
    assert counters.fd > 100
    assert counters.hd > 10
    assert counters.unanswered > 1000
    assert counters.faults == 0
    assert pair.verdict(blob.scenario).holds


def test_the_judge_catches_an_alice_who_takes_stale_feedback(make_pair):
    careless = read_modules()["pair"].replace("self.waiting and same_slot and", "self.waiting and")
    pair = make_pair(solved(), pair=careless)
    pair.relay.spoil = bad_line(seed=1)
    pair.run(1000)
    assert not pair.verdict(solved().scenario).holds


def test_a_blob_on_one_side_only_means_silence(make_pair):
    pair, other = make_pair(solved()), solved(bands=4, rates=4)
    assert pair.run(200) > 0
    pair.bob.node.push(other.data)
    assert pair.run(200) == 0
    assert pair.counters().mismatched > 0
    pair.alice.node.push(other.data)
    assert pair.run(200) > 0
    assert pair.verdict(solved().scenario).holds


def test_restarts_and_ctrl_c_of_either_node_break_no_promise(make_pair):
    pair = make_pair(solved())
    for board in (pair.alice, pair.bob) * 2:
        board.node.restart()
        wait_until(lambda: pair.run(50) > 0, "the link to come back")
    pair.bob.port.write(b"\x03")
    time.sleep(0.1)
    pair.run(300)
    assert pair.run(100) == 0
    events = [line.split()[:2] for line in pair.log.read_text().splitlines()]
    assert dict(event for event in events if event[1] != "measure") == {
        "alice": "off",
        "bob": "off",
    }
    assert pair.verdict(solved().scenario).holds
