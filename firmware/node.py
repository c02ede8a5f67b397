"""The commands that every node answers, however small its board. See docs/protocol.md."""

import gc
import sys

from firmware.compat import TYPE_CHECKING, const, heap_lock, heap_unlock, mem_free
from firmware.frame import seal
from firmware.reasons import BAD_ARGUMENT, NO_BLOB, NO_MEMORY, UNKNOWN_COMMAND
from firmware.refusal import Refusal, require
from firmware.settings import BOARD, FRAME_BYTES, MAX_BLOB_BYTES, VERSION
from firmware.store import COPIES, examine, read
from firmware.units import DB_MAX, DB_MIN

if TYPE_CHECKING:
    from typing import Any

PROTOCOL_VERSION = const(1)


class Node:
    """Each `do_` method is a command: it takes the request's words and returns the reply's text.

    `engine` is the module that runs the rule. `plan` and `checksum` belong to the running blob;
    without one they are None and -1.
    """

    def __init__(self, engine: "Any") -> None:
        self.engine = engine
        self.plan: Any = None
        self.checksum = -1
        self.request = self.reply = b""
        self.restarting = False

    def answer(self, request: bytes) -> bytes:
        """The reply's line. A repeated request gets the same reply, and is not applied again."""
        if request != self.request:
            words = request.split()
            try:
                command: Any = getattr(self, "do_" + str(words[1], "ascii"), None)
                require(command, UNKNOWN_COMMAND)
                text = "ok " + command(words[2:])
            except Refusal as refusal:
                text = "no %d %d" % refusal.args
            except Exception as error:
                text = "no %d 0" % (NO_MEMORY if isinstance(error, MemoryError) else BAD_ARGUMENT)
            self.reply = seal(b"=" + words[0][1:] + bytes(" " + text, "ascii")) + b"\n"
            self.request = request
        return self.reply

    def do_hello(self, words: "list[bytes]") -> str:
        """Who this node is, its limits, and which blob it runs."""
        gc.collect()
        return "%d %s %s-%s %s %d %d %s %d %d" % (
            PROTOCOL_VERSION,
            VERSION,
            sys.implementation.name,
            "%d.%d.%d" % sys.implementation.version[:3],
            BOARD,
            FRAME_BYTES,
            MAX_BLOB_BYTES,
            self.engine.NAME,
            self.checksum,
            mem_free(),
        )

    def do_store(self, words: "list[bytes]") -> str:
        """The state of one stored copy, as `store.examine` gives it."""
        return str(examine(COPIES[int(words[0])]))

    def do_read(self, words: "list[bytes]") -> str:
        """One numbered piece of a stored copy, in hexadecimal."""
        text = ""
        for byte in read(COPIES[int(words[0])], FRAME_BYTES // 2, int(words[1])):
            text += "%02x" % byte
        return text

    def do_decide(self, words: "list[bytes]") -> str:
        """The blob's checksum, and a decision for each pair of γ_AB and γ_BB."""
        require(self.plan, NO_BLOB)
        text = str(self.checksum)
        decide = self.engine.decide
        for at in range(0, len(words), 2):
            gamma_ab = int(words[at])
            gamma_bb = int(words[at + 1])
            require(DB_MIN <= gamma_ab <= DB_MAX and DB_MIN <= gamma_bb <= DB_MAX, BAD_ARGUMENT)
            heap_lock()  # A decision that allocated would now fail the host's check.
            try:
                decision = decide(self.plan, gamma_ab, gamma_bb)
            finally:
                heap_unlock()
            text += " %d" % decision
        return text

    def do_restart(self, words: "list[bytes]") -> str:
        """Reset the board, unless this is the first request since it started.

        Such a request is the host's repeat of the `restart` that caused the start.
        """
        self.restarting = bool(self.request)
        return "going" if self.restarting else "back"
