"""A board folder's own modules reach the board, however they are imported."""

import sys

import pytest

from hil.rig.profiles import board_folder
from host_tests.blob.samples import solved
from offline_tool.device.install import build
from offline_tool.device.install.sources import read_modules
from offline_tool.errors import InputError

IMPORTS = """
import sys, one
from . import two
import firmware.three
from four import (
    FOUR_WORD as FOURTH,
)
from .five import FIVE_WORD as FIFTH
"""
WORDS = ("one", "two", "three", "four", "five")


@pytest.mark.only("unix", "microbit")
def test_each_way_to_import_a_module_works_on_the_board(new_board, tmp_path, target):
    parts = {word: f"{word.upper()}_WORD = {word!r}\n" for word in WORDS}
    words = "one.ONE_WORD + two.TWO_WORD + firmware.three.THREE_WORD + FOURTH + FIFTH"
    rule_or_engine = "rule" if target == "microbit" else "engine"
    source = read_modules()[rule_or_engine] + f"{IMPORTS}\nNAME = {words}\n"
    board = new_board()
    board.flash(
        solved(), board_folder(tmp_path, extends=target, **parts, **{rule_or_engine: source})
    )
    assert board.node.identity.rule == "".join(WORDS)


@pytest.mark.only("unix")
def test_a_traceback_names_the_line_of_the_source(board):
    lines = read_modules()["refusal"].splitlines()
    number = next(at for at, line in enumerate(lines, 1) if "raise Refusal" in line)
    with board.repl() as repl:
        repl.run(
            "import io, sys\nfrom firmware.refusal import require\ntext = io.StringIO()\n"
            "try:\n require(0, 1)\nexcept Exception as error:\n sys.print_exception(error, text)"
        )
        traceback = repl.value("text.getvalue()")
    assert f'"firmware.refusal", line {number}' in traceback


@pytest.mark.only("unix")
def test_without_mpy_cross_the_source_is_flashed(new_board, monkeypatch, request):
    monkeypatch.setitem(sys.modules, "mpy_cross", None)
    build._compiler_version.cache_clear()
    request.addfinalizer(build._compiler_version.cache_clear)
    installed = new_board().flash(solved())
    assert all(path.endswith(".py") for path in installed.changes.written)
    assert installed.node.identity.rule == "viper"


def test_respelled_imports_keep_every_line_number(tmp_path):
    board = board_folder(tmp_path, wiring=IMPORTS + "last = 'µ'; import one\n", one="", four="")
    lines = read_modules(*board.folders)["wiring"].splitlines()
    assert lines[len(IMPORTS.splitlines()) :] == ["last = 'µ'; from firmware import one"]


def test_a_package_in_a_boards_folder_is_refused(tmp_path):
    board = board_folder(tmp_path, wiring="from .drivers import amplifier\n")
    (board.folders[-1] / "drivers").mkdir()
    (board.folders[-1] / "drivers" / "amplifier.py").touch()
    with pytest.raises(InputError, match=r"wiring\.py, line 1: drivers is a folder"):
        read_modules(*board.folders)
