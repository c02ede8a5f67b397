"""Requests and replies on a line that may drop, double or damage bytes. See docs/protocol.md."""

import secrets
import time
from collections.abc import Iterator

from firmware.frame import seal, unseal
from offline_tool.blob.refusals import explain
from offline_tool.device.port import Port, PortLostError
from offline_tool.errors import DeviceError

FRAME_OVERHEAD = len("#123456 *12345678\n")
DEADLINE_S = 30.0
BOOT_S = 120.0  # Half a second on a Pico, and a hundred times that on its emulator.

_SEQUENCES = 1 << 24
_LONGEST_LINE = 16_384
_POLL_S = 0.02
_MOST_PATIENCE = 4
_PROMPT = b">>> "


class RefusedError(DeviceError):
    """The node understood the request, and said no."""

    def __init__(self, command: str, reason: int, detail: int) -> None:
        super().__init__(f"the node refused `{command}`: {explain(reason, detail)}")
        self.reason = reason
        self.detail = detail


class NoAnswerError(DeviceError):
    pass


class Channel:
    """One request at a time, sent again until its own reply comes.

    The wait is `retry_s` at least. It grows on a slow board, which copies of a request would
    only slow further.
    """

    def __init__(self, port: Port, retry_s: float = 1.0) -> None:
        self.port = port
        self.retry_s = retry_s
        self.retries = 0
        self._patience_s = 0.0
        # A random start, so that a reply meant for an earlier host is not taken for ours.
        self._sequence = secrets.randbelow(_SEQUENCES)
        self._heard = b""

    def ask(self, request: str, deadline_s: float = DEADLINE_S, until: str | None = None) -> str:
        """The reply's text. With `until`, keep asking until the reply is that text."""
        self._sequence = (self._sequence + 1) % _SEQUENCES
        tag = b"%06x " % self._sequence
        frame = seal(b"#" + tag + request.encode()) + b"\n"
        deadline = time.monotonic() + deadline_s
        self._heard = b""
        while (sent := time.monotonic()) < deadline:
            wait_s = min(max(self._patience_s, self.retry_s), _MOST_PATIENCE * self.retry_s)
            try:
                self.port.write(frame)
                for reply in self._replies(b"=" + tag, min(sent + wait_s, deadline)):
                    self._patience_s = max(4 * (time.monotonic() - sent), wait_s * 0.75)
                    verdict, _, text = reply.partition(" ")
                    if verdict != "ok":
                        raise RefusedError(request.split()[0], *map(int, text.split()))
                    if until in (None, text):
                        return text
            except PortLostError:
                self.port.reopen(min(deadline, time.monotonic() + (deadline_s if until else 3)))
            if self._heard.endswith(frame[-9:-1] + b"\r\n" + _PROMPT):
                break  # The REPL has echoed the request, so no node is on its way.
            self.retries += 1
            self._patience_s = 1.5 * wait_s
        raise NoAnswerError(self._diagnosis(request.split()[0], deadline_s))

    def _replies(self, prefix: bytes, give_up: float) -> Iterator[str]:
        line = b""
        while time.monotonic() < give_up:
            data = self.port.read(_POLL_S)
            self._heard = (self._heard + data)[-200:]
            *whole, line = (line + data).split(b"\n")
            line = line[-_LONGEST_LINE:]
            for each in whole:
                # Noise may stand before the reply on the same line.
                text = unseal(prefix + each.rstrip(b"\r").rpartition(prefix)[2])
                if text:
                    yield text[len(prefix) :].decode("ascii", "replace")

    def _diagnosis(self, command: str, waited_s: float) -> str:
        name = self.port.name
        if _PROMPT in self._heard:
            return (
                f"{name} is at MicroPython's prompt, and no node is running: "
                "start it with `d2d restart`, or install it with `d2d flash`"
            )
        heard = f"only {self._heard[-60:]!r}" if self._heard else "nothing"
        return (
            f"no reply to `{command}` from {name} in {waited_s:g} s ({heard} came): "
            "check the port and the cable, then try `d2d restart` or `d2d flash`"
        )
