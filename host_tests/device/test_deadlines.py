"""How long the host waits for a node, with the firmware's own sources on CPython."""

from types import SimpleNamespace

import pytest

from firmware.frame import unseal
from firmware.slots import Slots
from firmware.station import Station
from host_tests.blob.samples import solved
from offline_tool.device.channel import DEADLINE_S
from offline_tool.device.node import Node


class SlowLine:
    """A channel to a node that takes `reply_s` of the test's clock for each request."""

    def __init__(self, reply_s):
        self.station = Station(Slots())
        self.now_s, self.reply_s = 0.0, reply_s
        self.deadlines_s = {}

    def ask(self, request, deadline_s=DEADLINE_S):
        self.now_s += self.reply_s
        self.deadlines_s[request.split()[0]] = deadline_s
        reply = self.station.answer(b"#000001 " + request.encode())
        return unseal(reply[:-1]).decode().split(" ", 2)[2]


@pytest.mark.parametrize(("reply_s", "deadline_s"), [(0.01, 30), (0.15, 60), (3, 300)])
def test_a_slow_board_gets_longer_to_store_a_blob(reply_s, deadline_s, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    line = SlowLine(reply_s)
    clock = SimpleNamespace(monotonic=lambda: line.now_s)
    monkeypatch.setattr("offline_tool.device.node.time", clock)
    Node(line).push(solved().data)
    assert line.deadlines_s["commit"] == pytest.approx(deadline_s)
