"""Requests and replies on a line that may drop, double or damage bytes. See docs/protocol.md."""

import secrets
import time
from collections.abc import Iterator

from firmware import reasons
from firmware.frame import seal, unseal
from offline_tool.blob.refusals import explain
from offline_tool.device.port import POLL_S, Port, PortLostError, quote
from offline_tool.errors import DeviceError

FRAME_OVERHEAD = len("#123456 *12345678\n")
DEADLINE_S = 30.0  # For one request. Longer allows a slower board, and reports a dead one later.
# The longest and the shortest wait for a node to boot. A Pico takes one second, and its emulator
# over a hundred times that. A longer wait allows a slower boot.py, and reports a stuck one later.
BOOT_S = 300.0
SHORTEST_BOOT_LIMIT_S = 15.0
PROMPT = b">>> "

_BOOT_AT_FULL_SPEED_S = 4.0  # Enough for a board that must compile the firmware from source.
_SEQUENCE_MODULUS = 1 << 24
_MAX_LINE_BYTES = 16_384  # Of a longer line only the end is kept, so noise cannot fill the RAM.
_HEARD_BYTES = 200  # This much of what the board sent is kept, enough to recognise its REPL.
_RECONNECT_S = 3.0  # How long a port that vanishes in mid-request gets to come back.
# The retransmission timeout adapts to the board. It is a multiple of the last reply's delay, falls
# slowly after quick replies, grows after a miss, and is at most a few `retry_s`. Larger values send
# a slow board fewer copies of a request, and recover later from a lost one.
_WAIT_PER_DELAY = 4
_WAIT_DECAY = 0.75
_WAIT_GROWTH = 1.5
_LONGEST_WAIT_IN_RETRIES = 4


def boot_limit_s(took_s: float, usual_s: float) -> float:
    """How long to wait for a board to boot, scaled by its speed.

    The board took `took_s` for a job that takes real hardware `usual_s`. An emulator takes longer.
    """
    return min(max(_BOOT_AT_FULL_SPEED_S * took_s / usual_s, SHORTEST_BOOT_LIMIT_S), BOOT_S)


class RefusedError(DeviceError):
    """The node understood the request, and said no."""

    def __init__(self, command: str, reason: int, detail: int) -> None:
        super().__init__(f"the node refused `{command}`: {explain(reason, detail)}")
        self.reason = reason
        self.detail = detail


class UnknownCommandError(RefusedError):
    """The node lacks this command, because its board is small or its firmware is older."""


def refusal(command: str, reason: int, detail: int) -> RefusedError:
    """The error for a reply that refuses `command`, with the reply's two numbers."""
    kind = UnknownCommandError if reason == reasons.UNKNOWN_COMMAND else RefusedError
    return kind(command, reason, detail)


class NoAnswerError(DeviceError):
    """No reply came before the deadline."""


class Channel:
    """One request at a time, sent again until its own reply comes.

    The wait before it is sent again is at least `retry_s`. It grows on a slow board, because
    copies of a request would slow that board further.
    """

    def __init__(self, port: Port, retry_s: float = 1.0) -> None:
        self.port = port
        self.retry_s = retry_s
        self.retries = 0
        self._next_wait_s = 0.0
        # A random start, so that a reply meant for an earlier host is not taken for ours.
        self._sequence = secrets.randbelow(_SEQUENCE_MODULUS)
        self._heard = b""

    def ask(self, request: str, deadline_s: float = DEADLINE_S, until: str | None = None) -> str:
        """The reply's text. With `until`, keep asking until the reply is that text."""
        self._sequence = (self._sequence + 1) % _SEQUENCE_MODULUS
        tag = b"%06x " % self._sequence
        frame = seal(b"#" + tag + request.encode()) + b"\n"
        deadline = time.monotonic() + deadline_s
        self._heard = b""
        longest_wait_s = _LONGEST_WAIT_IN_RETRIES * self.retry_s
        while (sent := time.monotonic()) < deadline:
            wait_s = min(max(self._next_wait_s, self.retry_s), longest_wait_s)
            try:
                self.port.write(frame)
                for reply in self._replies(b"=" + tag, min(sent + wait_s, deadline)):
                    delay_s = time.monotonic() - sent
                    self._next_wait_s = max(_WAIT_PER_DELAY * delay_s, _WAIT_DECAY * wait_s)
                    verdict, _, text = reply.partition(" ")
                    if verdict != "ok":
                        raise refusal(request.split()[0], *map(int, text.split()))
                    if until in (None, text):
                        return text
            except PortLostError:
                if not self.port.may_come_back:
                    raise
                soon = min(deadline, time.monotonic() + _RECONNECT_S)
                self.port.reopen(deadline if until else soon)
            if self._heard.endswith(frame[-9:-1] + b"\r\n" + PROMPT):
                break  # The REPL has echoed the request, so no node is about to start.
            self.retries += 1
            self._next_wait_s = _WAIT_GROWTH * wait_s
        raise NoAnswerError(self._diagnosis(request.split()[0], deadline_s))

    def _replies(self, prefix: bytes, deadline: float) -> Iterator[str]:
        line = b""
        while time.monotonic() < deadline:
            data = self.port.read(POLL_S)
            self._heard = (self._heard + data)[-_HEARD_BYTES:]
            *whole, line = (line + data).split(b"\n")
            line = line[-_MAX_LINE_BYTES:]
            for each in whole:
                # Noise may stand before the reply on the same line.
                text = unseal(prefix + each.rstrip(b"\r").rpartition(prefix)[2])
                if text:
                    yield text[len(prefix) :].decode("ascii", "replace")

    def _diagnosis(self, command: str, waited_s: float) -> str:
        name = self.port.name
        if PROMPT in self._heard:
            return (
                f"{name} is at MicroPython's prompt, and no node is running: "
                "start it with `d2d restart`, or install it with `d2d flash`"
            )
        return (
            f"no reply to `{command}` from {name} in {waited_s:g} s ({quote(self._heard)}): "
            "check the port and the cable, then try `d2d restart` or `d2d flash`"
        )
