"""Run the modules of `hil/on_board` in a board's RAM. They leave no file on it."""

from pathlib import Path

_FOLDER = Path(__file__).parents[1] / "on_board"
_LIMIT_S = 900


class Scripts:
    def __init__(self, repl, *names):
        self._repl = repl
        for name in names:
            self.send(name)

    def send(self, name):
        self._repl.run((_FOLDER / f"{name}.py").read_text(encoding="utf-8"), _LIMIT_S)

    def call(self, function, *arguments):
        return self._repl.value(f"{function}(*{arguments!r})", _LIMIT_S)
