"""On a bad line the host gets the right answer, or a clear error."""

import random
from contextlib import closing

import pytest

from firmware.frame import seal
from hil.rig.relay import Relay, damage, untouched
from host_tests.blob.samples import solved
from offline_tool.blob.replay import local_decider
from offline_tool.device.channel import Channel, NoAnswerError
from offline_tool.device.node import Node
from offline_tool.device.port import Port
from offline_tool.device.proof.probes import rayleigh
from offline_tool.device.proof.prove import try_rule

BOOT_NOISE = b"ets Jul 29 2019 12:21:46\r\n\xff\x00\xfe rst:0x1 (POWERON_RESET) = # *"


@pytest.fixture
def line(board):
    """The relay, and a node that is reached through it."""
    from offline_tool.emulators.terminal import Terminal

    with (
        closing(Terminal()) as near,
        closing(Relay(near.fileno(), board.port.serial.fileno(), untouched)) as relay,
        closing(Port(near.port)) as port,
    ):
        yield relay, Node(Channel(port, retry_s=0.03))


@pytest.mark.only("unix")
@pytest.mark.parametrize("seed", range(3))
def test_dropped_doubled_and_flipped_bytes_change_no_answer(line, seed):
    (relay, node), draw, blob = line, random.Random(seed), solved("rate-table")

    def spoil(data, forward):
        # A byte that becomes 0x03 is Ctrl-C: the next test has that case.
        yield 0, damage(data, 0.0005, draw).replace(b"\x03", b"\x07")

    relay.spoil = spoil
    node.push(blob.data)
    assert node.read_blob() == blob
    assert not try_rule(blob, node.decide, rayleigh(3000)).failures
    assert node.channel.retries > 5


@pytest.mark.only("unix")
def test_noise_that_happens_to_be_ctrl_c_gives_a_clear_error(board, line):
    relay, node = line
    board.node = None
    relay.spoil = lambda data, forward: [(0, data.replace(b"#", b"\x03") if forward else data)]
    with pytest.raises(NoAnswerError, match=r"prompt.*d2d restart"):
        node.hello(deadline_s=1)


@pytest.mark.only("unix")
def test_boot_noise_and_endless_lines_are_passed_over(line):
    relay, node = line
    relay.spoil = lambda data, forward: [(0, b"#" + b"x" * 40_000 + BOOT_NOISE + data)]
    assert node.decide([0], [0]) == local_decider(solved())([0], [0])


@pytest.mark.only("unix")
def test_a_late_reply_is_never_taken_for_the_next(line):
    relay, node = line
    relay.spoil = lambda data, forward: [(0, data)] if forward else [(0.1, data), (0.15, data)]
    gains = range(0, 1000, 100)
    found = [node.decide([gain], [0])[0] for gain in gains]
    assert found == local_decider(solved())(gains, [0] * len(gains))
    assert node.channel.retries > 0


@pytest.mark.only("unix")
def test_a_command_whose_reply_was_lost_is_not_applied_twice(line):
    """A second `put` would be refused for its offset, and a second `commit` for want of one."""
    (relay, node), answered = line, set()

    def lose_each_first_reply(data, forward):
        if forward or data in answered:
            yield 0, data
        answered.add(data)

    relay.spoil = lose_each_first_reply
    node.upload(solved("rate-table").data)
    assert int(node.channel.ask("commit")) == solved("rate-table").checksum
    assert node.channel.retries >= 7


@pytest.mark.only("unix")
def test_a_push_survives_a_reset_in_its_middle(line):
    (relay, node), resets = line, []

    def reset_once(data, forward):
        if b" put " in data and b" put 0 " not in data and not resets:
            resets.append(data)
            data = seal(b"#1 restart") + b"\n"
        yield 0, data

    relay.spoil = reset_once
    node.push(solved("rate-table").data)
    assert resets
    assert node.hello().checksum == solved("rate-table").checksum


@pytest.mark.only("unix")
def test_a_dead_line_gives_a_clear_error(line):
    relay, node = line
    relay.spoil = lambda data, forward: []
    with pytest.raises(NoAnswerError, match=r"no reply to `hello`.*nothing came"):
        node.hello(deadline_s=0.3)


def test_a_damaged_and_an_overlong_request_leave_the_node_as_it_was(board, node):
    board.port.write(seal(b"#1 restart")[:-1] + b"x\n#" + b"9" * 2 * node.identity.frame_bytes)
    assert node.hello().checksum == solved().checksum
