"""Where output goes: results to stdout; progress, warnings and errors to stderr."""

import io
import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from rich.console import Console
from rich.progress import Progress
from rich.segment import Segments
from rich.table import Table
from rich.text import Text

from offline_tool.cli.narrow import fitted, width_of
from offline_tool.cli.spelling import SpellingStream, lacks_symbols, spell


class _Console(Console):
    """Keeps every number whole at any width, and tables aligned in any encoding."""

    def print(self, *objects: Any, **options: Any) -> None:  # noqa: ANN401
        if not any(isinstance(each, Table) for each in objects):
            super().print(*objects, **options)
            return
        for each in objects:
            if not isinstance(each, Table):
                super().print(each, **options)
                continue
            for part in fitted(self, each):
                room = self.options.update_width(max(self.width, width_of(self, part)))
                super().print(Segments(self.render(part, room)), crop=False)

    def render_str(self, text: str, **options: Any) -> Text:  # noqa: ANN401
        # A table must measure its cells as they will be spelled.
        return super().render_str(spell(text) if lacks_symbols(self.file) else text, **options)


out: Console = _Console(markup=False, highlight=False, emoji=False)


def prepare_streams() -> None:
    """Let stdout and stderr take any text. Where they lack our symbols, spell those in ASCII."""
    sys.stdout, sys.stderr = _prepared(sys.stdout), _prepared(sys.stderr)


def _prepared(stream: TextIO) -> TextIO:
    if not isinstance(stream, io.TextIOWrapper) or isinstance(stream, SpellingStream):
        return stream
    stream.reconfigure(errors="backslashreplace")  # For a character that has no spelling.
    if not lacks_symbols(stream):
        return stream
    return SpellingStream(
        stream.buffer,
        stream.encoding,
        stream.errors,
        line_buffering=stream.line_buffering,
        write_through=stream.write_through,
    )


def note(message: str) -> None:
    """Tell the user something that is not part of the result."""
    print(message, file=sys.stderr)


def warn(message: str) -> None:
    note(f"warning: {message}")


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


@contextmanager
def progress(label: str, total: int | None) -> Iterator[Callable[[int], None]]:
    """Show a bar on a terminal. Yields a function to call with each amount done."""
    with Progress(
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        disable=not sys.stderr.isatty(),
    ) as bar:
        task = bar.add_task(label, total=total)
        yield lambda amount: bar.advance(task, amount)
