"""A board's raw REPL. This is the only module that touches mpremote, whose API is not stable."""

import ast
import io
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

from offline_tool.device.port import Port
from offline_tool.errors import DeviceError

_CONTACT_S = 2
# Once MicroPython has answered. An emulated Pico runs up to a hundred times slower than a real one.
_BYTE_LIMIT_S = 15
_COMMAND_LIMIT_S = 60
_RAW_BANNER = b"raw REPL; CTRL-B to exit\r\n>"


class BoardError(DeviceError):
    """Code raised an exception on the board."""

    def __init__(self, traceback: str) -> None:
        self.traceback = traceback
        self.last_line = traceback.strip().splitlines()[-1]
        super().__init__(f"the board raised {self.last_line}: reset it and try again")


class _Transport(SerialTransport):  # type: ignore[misc]
    """mpremote's transport on a port that is already open, with a deadline on every read."""

    def __init__(self, port: Port) -> None:
        self.serial = port.serial
        self.in_raw_repl = False
        self.use_raw_paste = True
        self.is_pty = True  # Makes it block on the port, where it would otherwise sleep and poll.

    def read_until(self, count: int, ending: bytes, timeout: float = 10, **options: Any) -> bytes:  # noqa: ANN401
        options["timeout_overall"] = options.get("timeout_overall") or timeout
        return bytes(super().read_until(count, ending, timeout, **options))


class Repl:
    """Stops whatever runs on the board. `leave` starts its `main.py` again."""

    def __init__(self, port: Port, fresh: bool = True) -> None:
        """`fresh` adds a soft reset, which frees the heap and forgets what was imported."""
        self._port = port
        self._transport = _Transport(port)
        with self._guarded():
            port.serial.timeout = _CONTACT_S
            self._interrupt()
            port.serial.timeout = _BYTE_LIMIT_S
            self._transport.enter_raw_repl(soft_reset=fresh, timeout_overall=_COMMAND_LIMIT_S)

    def _interrupt(self) -> None:
        """Repeatedly, since a board that the opening of its port has reset misses the first."""
        for _ in range(3):
            self._port.serial.write(b"\r\x03\r\x01")
            if self._transport.read_until(1, _RAW_BANNER, _CONTACT_S).endswith(_RAW_BANNER):
                return
        raise DeviceError(
            f"no MicroPython answers on {self._port.name}: check the port, or install it from "
            "https://micropython.org/download/ and try again"
        )

    def run(self, code: str, timeout_s: float = _COMMAND_LIMIT_S) -> str:
        """Run `code`, and return what it printed."""
        with self._guarded():
            printed, traceback = self._transport.exec_raw(code, timeout=timeout_s)
        if traceback:
            raise BoardError(traceback.decode(errors="replace"))
        return str(printed.decode(errors="replace"))

    def value(self, expression: str, timeout_s: float = _COMMAND_LIMIT_S) -> Any:  # noqa: ANN401
        printed = self.run(f"print(repr({expression}))", timeout_s)
        try:
            return ast.literal_eval(printed.strip())
        except (ValueError, SyntaxError):
            raise DeviceError(f"the board's answer {printed!r} is garbled: try again") from None

    def leave(self) -> None:
        with self._guarded():
            self._transport.exit_raw_repl()
            self._transport.read_until(1, b">>> ")
            self._port.serial.write(b"\x04")
            self._transport.read_until(1, b"soft reboot")

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            # mpremote prints what it had read when it fails.
            with self._port.guarded(), redirect_stdout(io.StringIO()):
                yield
        except TransportError as error:
            raise DeviceError(
                f"the REPL on {self._port.name} stopped answering ({error}): "
                "check the cable, reset the board and run the command again"
            ) from None
