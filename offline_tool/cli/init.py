"""`d2d init`"""

import os
from pathlib import Path
from typing import Annotated

import typer

from offline_tool.cli.console import note
from offline_tool.errors import InputError
from offline_tool.files.output import open_output


def init(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="The file to write; - prints the scenario.")
    ] = Path("scenario.toml"),
    force: Annotated[bool, typer.Option("--force", help="Replace a file that exists.")] = False,
) -> None:
    """Write a commented scenario to start from."""
    from offline_tool.scenario.template import TEMPLATE

    is_printed = str(file) == "-"
    if not is_printed and not force and os.path.isfile(file):
        raise InputError(f"{file} exists; give another name, or --force to replace it")
    with open_output(file) as write:
        write(TEMPLATE.encode())
    if not is_printed:
        note(f"wrote {file}; edit it, then run `d2d solve` on it")
