"""The worked example of a user's own radio runs as docs/node.md says."""

from contextlib import ExitStack

import pytest

from hil.rig.board import wait_until
from host_tests.blob.samples import solved
from host_tests.files.command import EXAMPLES
from offline_tool.blob.replay import replay
from offline_tool.device.install.build import Duty
from offline_tool.device.profiles import load_board
from offline_tool.device.status import read_slot_loop


@pytest.mark.only("pico")
def test_its_pins_select_the_levels_of_the_rule(board):
    blob, gpio, seen = solved("cc1101"), board.chip.gpio, set()

    def is_high(pin):
        return gpio[pin].value.name == "HIGH"

    def dbm_on(*pins):
        return blob.scenario.alice_levels_dbm[sum(is_high(p) << bit for bit, p in enumerate(pins))]

    def on_alice_enable(state, before):
        if state.name == "HIGH":
            seen.add((dbm_on(6, 7, 8), dbm_on(9, 10, 11), is_high(15)))

    board.flash(blob, load_board(str(EXAMPLES / "my-board")), duty=Duty("solo", 5000))
    node, board.node = board.node, None  # The next test flashes the bench role again.
    with ExitStack() as stack:
        stack.callback(gpio[14].add_listener(on_alice_enable))
        board.chip.adc.channel_values[:2] = [2600, 2349]
        wait_until(lambda: seen, "Alice to send")
    slots = replay(blob, [2], [-3])
    assert seen == {(slots.alice_dbm[0], slots.bob_dbm[0], True)}
    assert read_slot_loop(node).counters.faults == 0
