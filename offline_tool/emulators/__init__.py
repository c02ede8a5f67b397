"""Real MicroPython interpreters behind a serial port, for work without a board."""

import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from offline_tool.errors import DeviceError
from offline_tool.location import require_our_firmware

require_our_firmware()

TARGETS = ("unix", "pico", "microbit", "cpython")
NO_UNIX_PORT = (
    "MicroPython's unix port has no wheel for this platform, so the firmware runs under CPython "
    "instead: it has no REPL to flash through, and proves nothing about MicroPython"
)
NO_LINK = (
    "two emulated nodes need MicroPython's unix port, which has no wheel for this platform: "
    "use Linux x86-64 (WSL will do) or macOS on Apple silicon"
)
_START_LIMIT_S = 60  # An emulator that has printed no port by then is killed.
_STOP_LIMIT_S = 5  # So is one that has not ended this long after it was asked to.


def has_unix_port() -> bool:
    return find_spec("micropython_unix") is not None


def serve(target: str, announce: Callable[[str], None], image: Path | None = None) -> None:
    """Run `target` in this process until it is interrupted. `announce` gets its port."""
    if target != "cpython" and sys.platform == "win32":
        raise DeviceError(f"the {target} emulator needs a pseudo-terminal: use Linux, macOS or WSL")
    import_module(f"{__name__}.{target}").serve(announce, image)


@contextmanager
def launch(target: str) -> Iterator[str]:
    """Run `target` in a process that cannot outlive this one, and yield its port."""
    # -P keeps the working directory, which may hold a user's own `firmware`, off the path.
    command = [sys.executable, "-P", "-m", __name__, target]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as child:
        assert child.stdin
        assert child.stdout
        timer = threading.Timer(_START_LIMIT_S, child.kill)
        timer.start()
        try:
            first_line = child.stdout.readline().strip()
            timer.cancel()
            if not first_line or first_line.startswith("error: "):
                cause = first_line.removeprefix("error: ") or "see `d2d emulate`"
                raise DeviceError(f"the {target} emulator did not start: {cause}")
            yield first_line
        finally:
            timer.cancel()
            child.stdin.close()
            try:
                child.wait(_STOP_LIMIT_S)
            except subprocess.TimeoutExpired:
                child.kill()
