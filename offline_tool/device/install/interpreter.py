"""Which MicroPython, on which board."""

from dataclasses import dataclass

from offline_tool.device.profiles import Board, known_boards
from offline_tool.device.repl import Repl
from offline_tool.errors import DeviceError, InputError

_OLDEST = (1, 20)
# In the order of MP_NATIVE_ARCH in py/persistentcode.h.
_ARCHITECTURES = (
    *(None, "x86", "x64", "armv6", "armv6m", "armv7m", "armv7em", "armv7emsp", "armv7emdp"),
    *("xtensa", "xtensawin", "rv32imc"),
)


@dataclass(frozen=True)
class Interpreter:
    version: tuple[int, ...]
    platform: str
    machine: str
    mpy: int
    """`sys.implementation._mpy`; 0 if it loads no `.mpy` files."""

    @property
    def mpy_version(self) -> tuple[int, int]:
        return self.mpy & 0xFF, self.mpy >> 8 & 3

    @property
    def architecture(self) -> str | None:
        index = self.mpy >> 10 & 0xF
        return _ARCHITECTURES[index] if index < len(_ARCHITECTURES) else None

    @property
    def version_text(self) -> str:
        return ".".join(map(str, self.version))


def ask_interpreter(repl: Repl) -> Interpreter:
    """In short lines, since a small board's UART may be all that we have."""
    repl.run("import os,sys;i=sys.implementation")
    if (name := repl.value("i.name")) != "micropython":
        raise DeviceError(f"the board runs {name}: install MicroPython from micropython.org")
    return Interpreter(
        version=repl.value("i.version[:3]"),
        platform=repl.value("sys.platform"),
        machine=repl.value("getattr(i,'_machine',0)") or repl.value("os.uname().machine"),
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
    if interpreter.version < _OLDEST and not board.profile.small:
        raise DeviceError(
            f"the board has MicroPython {interpreter.version_text}: "
            "install 1.20 or later from https://micropython.org/download/"
        )
    return board
