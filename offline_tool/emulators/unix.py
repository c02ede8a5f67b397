"""MicroPython's unix port, made to behave as a board does.

Left alone it runs no `main.py`, exits on a soft reset, and knows Ctrl-C only as a signal. Here it
lives on a terminal of its own, and is started again behind a port that stays open.
"""

import os
import select
import signal
import subprocess
import sys
import termios
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from offline_tool.emulators.terminal import Terminal
from offline_tool.errors import InputError

MICROPYTHON = (sys.executable, "-P", "-m", "micropython_unix")

_RAW_BANNER = b"raw REPL; CTRL-B to exit"
_PROMPT = b"\n>>> "
_BOOTED = b"\x1e\x1f"  # Marks where the start-up files' output ends and the REPL's begins.
# The interpreter would go on to its REPL after SystemExit, where a board restarts.
_BOOT = """\
import os, sys
try:
    for name in {names!r}:
        if name in os.listdir():
            execfile(name)
except SystemExit:
    os.system("kill -KILL $PPID")
except BaseException as error:
    sys.print_exception(error)
sys.stdout.write({mark!r})
"""


def serve(announce: Callable[[str], None], image: Path | None) -> None:
    if image:
        raise InputError("the unix port takes no image: leave --image out")
    with TemporaryDirectory(prefix="d2d-unix-") as files, closing(Terminal()) as port:
        announce(port.port)
        names: tuple[str, ...] = ("boot.py", "main.py")
        raw = False
        while True:
            status, raw = _live(port, files, names, raw)
            # Ctrl-C kills the process in the moments when it has no handler; a board would be at
            # its REPL now. A soft reset in the raw REPL runs boot.py alone, as on a board.
            if status == -signal.SIGINT:
                names = ()
            else:
                names = ("boot.py",) if raw else ("boot.py", "main.py")
            if status >= 0:
                port.write(b"MPY: soft reboot\r\n")


def _live(port: Terminal, files: str, names: tuple[str, ...], raw: bool) -> tuple[int, bool]:
    """Run one process to its end. Returns its exit status, and whether it was in the raw REPL."""
    with closing(Terminal()) as inner:
        # The REPL turns ISIG off while it reads and restores it to run code, which is just when
        # a board treats 0x03 as an interrupt.
        mode = termios.tcgetattr(inner.far)
        mode[3] |= termios.ISIG | termios.NOFLSH
        mode[6][termios.VQUIT] = mode[6][termios.VSUSP] = os.fpathconf(inner.far, "PC_VDISABLE")
        termios.tcsetattr(inner.far, termios.TCSANOW, mode)

        def take_terminal() -> None:  # Its closing then ends the process, should we be killed.
            signal.signal(signal.SIGHUP, signal.SIG_DFL)
            os.login_tty(inner.far)

        boot = _BOOT.format(names=names, mark=_BOOTED.decode() if raw else "")
        process = subprocess.Popen(
            [*MICROPYTHON, "-i", "-c", boot],
            cwd=files,
            env=os.environ | {"MICROPYPATH": ".frozen:lib", "HOME": files},
            preexec_fn=take_terminal,
        )
        try:
            raw = _relay(port, inner, process, enter_raw=raw)
        finally:
            process.kill()
        return process.wait(), raw


def _relay(
    port: Terminal, inner: Terminal, process: "subprocess.Popen[bytes]", enter_raw: bool
) -> bool:
    """Carry bytes both ways until the process ends. Returns whether it was in the raw REPL.

    With `enter_raw`, the friendly REPL that a board would not have passed through is hidden.
    """
    raw, booting, hiding = enter_raw, enter_raw, False
    recent = b""
    while True:
        alive = process.poll() is None
        select.select([inner] if hiding else [port, inner], [], [], 0.02 if alive else 0)
        output = inner.read()
        if not (alive or output):
            return raw
        if booting and _BOOTED in output:
            shown, _, output = output.partition(_BOOTED)
            port.write(shown)
            inner.write(b"\x01")
            booting, hiding = False, True
        recent = recent[-len(_RAW_BANNER) :] + output
        if hiding:
            hiding = _RAW_BANNER not in recent
            output = b"" if hiding else recent[recent.find(_RAW_BANNER) :]
        elif not booting and (_RAW_BANNER in recent or _PROMPT in recent):
            raw = recent.rfind(_RAW_BANNER) > recent.rfind(_PROMPT)
        port.write(output)
        if alive and not hiding:
            inner.write(port.read())
