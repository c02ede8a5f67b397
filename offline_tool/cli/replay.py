"""`d2d replay`"""

import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from offline_tool.cli.console import progress, warn
from offline_tool.cli.options import CsvOutputOption
from offline_tool.cli.ports import PortOption
from offline_tool.errors import InputError
from offline_tool.files.atomic import protect_inputs
from offline_tool.files.lines import count_lines
from offline_tool.files.output import open_output
from offline_tool.files.table import open_table

_DESKTOP_BLOCK_SLOTS = 16_384
_BOARD_BLOCK_SLOTS = 512


def replay(
    trace: Annotated[
        Path,
        typer.Argument(
            metavar="TRACE", help="CSV with gamma_ab_db and gamma_bb_db; - is standard input."
        ),
    ],
    blob_file: Annotated[
        Path | None, typer.Option("--blob", metavar="BLOB", help="Decide here, with this blob.")
    ] = None,
    port: PortOption = None,
    output: CsvOutputOption = None,
) -> None:
    """Run the rule over a trace of gains, here or on a board."""
    from offline_tool.blob.reader import load_blob
    from offline_tool.blob.replay import replay as decide
    from offline_tool.files.trace import DECISIONS_HEADER, TRACE, format_decisions, read_gains

    if blob_file and port:
        raise InputError("--blob decides here and --port on a board; give only one of them")
    protect_inputs(output, trace, blob_file)
    with ExitStack() as stack:
        table = stack.enter_context(open_table(trace, TRACE, warn))
        if blob_file:
            blob, decider, block_slots = load_blob(blob_file), None, _DESKTOP_BLOCK_SLOTS
        else:
            from offline_tool.device.node import connect

            node = stack.enter_context(connect(port))
            blob, decider, block_slots = node.read_blob(), node.decide, _BOARD_BLOCK_SLOTS

        advance = None
        # Rows that scroll past show progress by themselves, and a bar would garble them.
        if output or (decider and not sys.stdout.isatty()):
            advance = stack.enter_context(progress("Replaying", count_lines(trace)))
        with open_output(output) as write:
            header = DECISIONS_HEADER  # Held back, so that a bad first row leaves no output.
            for gains in read_gains(table, block_slots):
                slots = decide(blob, gains.gamma_ab_db, gains.gamma_bb_db, decider)
                write((header + format_decisions(gains, slots)).encode())
                header = ""
                if advance:
                    advance(len(slots.entry))
            if header:
                warn(f"{table.name} has a header and no rows")
                write(header.encode())
