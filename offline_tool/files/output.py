"""Results as CSV, to a file or to standard output."""

import csv
import errno
import io
import math
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from offline_tool.errors import InputError
from offline_tool.files.atomic import is_stdout, open_atomically

Cell = str | float | None

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


class _PipeClosedError(Exception):
    """The program that reads standard output, such as `head`, has closed the pipe."""


@contextmanager
def open_output(path: Path | None) -> Iterator[Callable[[bytes], object]]:
    """Yield a function that writes to an atomic file, or else to standard output.

    If the reader of standard output closes the pipe, the block ends there without an error.
    """
    if path is None or is_stdout(path):
        with suppress(_PipeClosedError):
            yield _write_to_stdout
    else:
        with open_atomically(path) as stream:
            yield stream.write


def csv_bytes(columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> bytes:
    """UTF-8 CSV. None and NaN are empty cells, and no text can act as a spreadsheet formula."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_format(cell) for cell in row] for row in rows)
    return text.getvalue().encode("utf-8", "replace")


def _format(cell: Cell) -> str:
    if isinstance(cell, str):
        # A spreadsheet may split a cell at a semicolon or a tab, and read each piece as a formula.
        pieces = cell.replace("\t", " ").replace("\r", " ").replace("\n", " ").split(";")
        return ";".join("'" + piece if _is_formula(piece) else piece for piece in pieces)
    return "" if cell is None or math.isnan(cell) else f"{cell:.10g}"


def _is_formula(text: str) -> bool:
    return text.lstrip(' "').startswith(_FORMULA_STARTS)


def _write_to_stdout(data: bytes) -> None:
    try:
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()
    except OSError as error:
        # Python flushes once more as it exits, and would complain of the same fault.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if error.errno in (errno.EPIPE, errno.EINVAL):  # Windows says EINVAL.
            raise _PipeClosedError from None
        raise InputError(
            f"cannot write to standard output: {error.strerror}; send it elsewhere"
        ) from None
