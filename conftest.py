"""The options of the suite in `hil`. From here pytest finds them whichever folders are named."""

import pytest

from hil.rig.targets import EMULATED


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("hil")
    group.addoption("--port", help="test the board on this port, in place of the emulators")
    group.addoption("--board", help="that board's name or folder (default: detected)")
    for option, text in (
        ("--target", "test only this emulator"),
        ("--require", "fail if this emulator is missing, where the suite would skip it"),
    ):
        group.addoption(option, action="append", default=[], choices=EMULATED, help=text)
