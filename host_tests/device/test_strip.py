"""Stripped source does what the readable one does. `hil` runs it on the micro:bit itself."""

import gc
import sys
import types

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
    return strip(needed_by("boot", modules))


@pytest.fixture
def result_of(tmp_path, monkeypatch):
    """What `run` returns when the stripped files start, through their own `main.py`."""

    def result_of(modules):
        files, main = stripped(modules), types.ModuleType("__main__")
        (tmp_path / PROGRAM).write_text(files[PROGRAM])
        *loader, call = files["main.py"].splitlines()
        with monkeypatch.context() as patch:
            patch.chdir(tmp_path)
            patch.setattr(gc, "threshold", int, raising=False)
            patch.setitem(sys.modules, "__main__", main)
            exec("\n".join(loader), vars(main))
            return eval(call, vars(main))

    return result_of


def test_it_runs_without_what_only_people_read(result_of):
    assert result_of(MODULES) == "7\t\n"
    program = stripped(MODULES)[PROGRAM]
    assert not any(word in program for word in ("people", "dead", "STEP", "int", "times"))


def test_a_constant_that_is_an_expression_is_left_for_the_board(result_of):
    assert result_of(MODULES | {"units": "STEP = const(1 << 2)\n"}) == "9\t\n"


PART = "LOW = -3\n_OWN = 1\ndef twice(value):\n return 2 * value * _OWN\n"
MANY_LOCALS = "".join(f" v{number} = {number}\n" for number in range(60))
KEPT = {
    "global": ("n = 1\ndef up():\n global n\n n += 1\ndef run():\n up()\n return n", 2),
    "global in capitals": ("N = 1\ndef up():\n global N\n N = 5\ndef run():\n up()\n return N", 5),
    "nonlocal": ("def run():\n n = 1\n def up():\n  nonlocal n\n  n += 1\n up()\n return n", 2),
    "keyword": ("def f(top, low):\n return top - low\ndef run():\n return f(low=1, top=5)", 4),
    "keywords in a dict": ("def f(top):\n return top\ndef run():\n return f(**{'top': 5})", 5),
    "a keyword of one letter": (
        "def f(top, **more):\n return top + more['a']\ndef run():\n return f(1, a=2)",
        3,
    ),
    "only a docstring": ("def f():\n 'Nothing.'\nclass C:\n 'No.'\ndef run():\n C()\n f()", None),
    "only an import": (
        "def run():\n if 1:\n  from firmware.part import twice\n return twice(2)",
        4,
    ),
    "else for the board": ("if TYPE_CHECKING:\n n = 1\nelse:\n n = 2\ndef run():\n return n", 2),
    "a default of the same name": ("top = 4\ndef run(top=top):\n return top", 4),
    "an inner local that is an outer global": (
        "top = 4\ndef run():\n return [top for top in (1,)] + [top, (lambda top: top)(2)]",
        [1, 4, 2],
    ),
    "an inner function of one letter": ("def run(top=3):\n def a():\n  return top\n return a()", 3),
    "many locals": (f"def run():\n{MANY_LOCALS} return v59", 59),
    "a local in capitals": ("N = 1\ndef f(N):\n return N\ndef run():\n return f(2) + N", 3),
    "a constant set twice": ("N = 1\nM = N\nN = 2\ndef run():\n return M, N", (1, 2)),
    "a negative constant": ("from firmware.part import LOW\ndef run():\n return LOW ** 2", 9),
    "a private constant in two modules": (
        "from firmware.part import twice\n_OWN = 7\ndef run():\n return twice(_OWN)",
        14,
    ),
    "import as": (
        "from firmware.part import LOW as L, twice as t\nfrom firmware import part as p\n"
        "def run():\n return t(L), p.LOW, getattr(p, 'twice')(1)",
        (-6, -3, 2),
    ),
    "a dotted import": ("import firmware.part\ndef run():\n return firmware.part.twice(2)", 4),
    "an import that may fail": (
        "try:\n from absent import n\nexcept ImportError:\n n = 1\ndef run():\n return n",
        1,
    ),
    "an effect that is repeated or unnamed": (
        "seen = []\nseen.append(1)\nseen.append(1)\nunused = seen.append(2)\n"
        "def run():\n return seen",
        [1, 1, 2],
    ),
    "a method named as a global": (
        "def f():\n return 1\nclass C:\n def f(self):\n  return f() + 1\n"
        "def run():\n return C().f()",
        2,
    ),
    "super, properties and class attributes": (
        "class A:\n def f(self):\n  return 1\nclass B(A):\n def f(self):\n  return super().f()\n"
        "class C(B):\n N = 2\n M = N + 1\n @property\n def p(self):\n  return self.M\n"
        "def run():\n return C().f(), C().p",
        (1, 3),
    ),
    "globals of one letter": ("a = 1\nb = 2\ndef run():\n return a + b", 3),
    "two stages": (
        "n = 1\nm = n\nn = 2\ndef load():\n return n\ndef run(loaded):\n return m, loaded",
        (1, 2),
    ),
}


@pytest.mark.parametrize("case", KEPT)
def test_the_meaning_is_kept(result_of, case):
    source, expected = KEPT[case]
    assert result_of({"part": PART, "boot": source}) == expected


def test_what_only_load_needs_is_deleted_before_the_rest_is_compiled():
    boot = "from firmware.part import twice\ndef load():\n return twice(1)\ndef run(n):\n return n"
    lines = stripped({"part": PART, "boot": boot})[PROGRAM].splitlines()
    assert lines[-4:] == ["del load", "del twice", "import gc", "def run(a):\t return a"]


REFUSED = {
    "def run():\n return 0": "part.py and boot.py both define run",
    "if 1:\n seen = []": "both define seen",
    "seen = []\ndef f():\n return seen": "both define seen",
    "def len(x):\n return 0": "part.py defines len, which would hide the built-in",
    "from math import *": r"part.py, line 1: `import \*`",
    "\nif __name__ == '__main__':\n pass": "part.py, line 2: `__name__`",
    "def f(top):\n return eval('top')": "`eval`",
    "def f(top):\n return f'{top}'": "f-string",
    "def up():\n global f\n f = 1": "boot.py, line 1: an import of f, which part.py changes",
    "from firmware.absent import f": "missing module absent",
}


@pytest.mark.parametrize("part", REFUSED)
def test_what_would_change_its_meaning_is_refused(part):
    boot = "from firmware.part import f\nseen = []\ndef run():\n return len(seen), f"
    with pytest.raises(InputError, match=REFUSED[part]):
        stripped({"part": part, "boot": boot})
