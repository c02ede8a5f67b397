"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from offline_tool.errors import InputError

SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Give a scenario key another value. Repeat it for several keys.",
    ),
]
CsvOutputOption = Annotated[
    Path | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="Write the CSV to this file. Without it, or with -, it goes to stdout.",
    ),
]
FolderOption = Annotated[
    Path,
    typer.Option(
        "--output",
        "-o",
        metavar="DIR",
        help="Write the files into this folder, which is created if need be.",
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
JobsOption = Annotated[
    int | None,
    typer.Option(
        "--jobs",
        "-j",
        min=1,
        metavar="N",
        help="Run this many processes at once. By default, long work uses all cores.",
    ),
]


def completions(*words: str) -> Callable[[], list[str]]:
    """An `autocompletion` with which the shell offers these words."""
    return lambda: list(words)


def board_names() -> list[str]:
    """The `autocompletion` of --board. A broken profile is reported when the command runs."""
    from offline_tool.device.profiles import known_boards

    try:
        return [board.name for board in known_boards()]
    except InputError:
        return []
