"""Ask a board which MicroPython it runs, and choose the profile that fits it."""

from dataclasses import dataclass

from offline_tool.device.profiles import Board, known_boards
from offline_tool.device.repl import Repl
from offline_tool.errors import DeviceError, InputError

# The prefix "u" gives the built-in module, even if the user has an os.py.
IMPORT_OS = "try:import uos as os\nexcept ImportError:import os"

_OLDEST_VERSION = (1, 20)
# In the order of MP_NATIVE_ARCH in py/persistentcode.h.
_ARCHITECTURES = (
    *(None, "x86", "x64", "armv6", "armv6m", "armv7m", "armv7em", "armv7emsp", "armv7emdp"),
    *("xtensa", "xtensawin", "rv32imc"),
)


@dataclass(frozen=True)
class Interpreter:
    """What a board's `sys` module says of it."""

    version: tuple[int, ...]
    platform: str
    machine: str
    mpy: int
    """`sys.implementation._mpy`; 0 if it loads no `.mpy` files."""

    @property
    def mpy_version(self) -> tuple[int, int]:
        """The major and minor version of the `.mpy` format that it loads."""
        return self.mpy & 0xFF, self.mpy >> 8 & 3

    @property
    def architecture(self) -> str | None:
        index = self.mpy >> 10 & 0xF
        return _ARCHITECTURES[index] if index < len(_ARCHITECTURES) else None

    @property
    def version_text(self) -> str:
        return ".".join(map(str, self.version))


def ask_interpreter(repl: Repl) -> Interpreter:
    """Read the board's MicroPython version, its platform and its `.mpy` format.

    Every line sent is short, since this may be a micro:bit, whose UART holds 63 bytes.
    """
    repl.run("import sys;i=sys.implementation")
    repl.run(IMPORT_OS)
    if (name := repl.value("i.name")) != "micropython":
        raise DeviceError(f"the board runs {name}: install MicroPython from micropython.org")
    platform = repl.value("sys.platform")
    # This variable tells a node of `d2d emulate link` from the plain unix port.
    emulated = platform in ("linux", "darwin") and repl.value("os.getenv('D2D_MACHINE')")
    machine = emulated or repl.value("getattr(i,'_machine',0)") or repl.value("os.uname().machine")
    return Interpreter(
        version=repl.value("i.version[:3]"),
        platform=platform,
        machine=machine,
        mpy=repl.value("getattr(i,'_mpy',0)"),
    )


def choose_board(interpreter: Interpreter, wanted: Board | None) -> Board:
    """The board that the user asked for, if it can be this one; else the first that matches."""
    found = f"{interpreter.machine} ({interpreter.platform})"
    if wanted and interpreter.platform not in wanted.profile.platforms:
        raise InputError(f"this board is {found}, not {wanted.name}: leave --board out")
    matches = (b for b in known_boards() if b.matches(interpreter.platform, interpreter.machine))
    board = wanted or next(matches, None)
    if not board:
        raise InputError(
            f"no profile matches {found}: write one as docs/boards.md shows, and give --board"
        )
    if interpreter.version < _OLDEST_VERSION and not board.profile.small:
        raise DeviceError(
            f"the board has MicroPython {interpreter.version_text}: "
            "install 1.20 or later from https://micropython.org/download/"
        )
    return board
