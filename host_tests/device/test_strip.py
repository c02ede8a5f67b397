"""Stripped source does what the readable one does. `hil` runs it on the micro:bit itself."""

import pytest

from offline_tool.device.install.sources import needed_by
from offline_tool.device.install.strip import PROGRAM, strip
from offline_tool.errors import InputError

MODULES = {
    "units": "STEP = const(3)\nUNUSED = 'dead weight'\n",
    "boot": '''
"""For people."""
from firmware.units import STEP

class Counter:
    def __init__(self, start: int) -> None:
        self.value: int = start

    def add(self, times: int) -> str:
        for _ in range(times):  # For people too.
            self.value += STEP
        return "%d\\t\\n" % self.value

def run() -> str:
    return Counter(1).add(2)
''',
}


def stripped(modules):
    return strip(needed_by("boot", modules))[PROGRAM]


def test_it_runs_one_line_at_a_time_without_what_only_people_read():
    program, names = stripped(MODULES), {}
    for line in program.splitlines():
        exec(line.replace("\t", "\n"), names)
    assert names["run"]() == "7\t\n"
    assert not any(word in program for word in ("people", "dead", "STEP", "int", "import"))


def test_one_name_in_two_modules_is_refused():
    clash = MODULES | {"units": MODULES["units"] + "def run():\n    return 0\n"}
    with pytest.raises(InputError, match="run"):
        stripped(clash)


def test_a_constant_that_is_an_expression_is_left_for_the_board():
    names = {"const": int}
    for line in stripped(MODULES | {"units": "STEP = const(1 << 2)\n"}).splitlines():
        exec(line.replace("\t", "\n"), names)
    assert names["run"]() == "9\t\n"
