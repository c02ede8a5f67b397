"""Stream a text file of any size as lines of bounded length."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from offline_tool.errors import InputError
from offline_tool.files.text import decoder_for, open_input, read_some

MAX_LINE_CHARACTERS = 100_000
_CHUNK_BYTES = 1 << 16

Line = tuple[int, str]
"""A line's number, from 1, and its text without the line ending."""


def read_lines(stream: BinaryIO, name: str, expected: str) -> Iterator[Line]:
    """The lines in any encoding. `name` and `expected`, such as "a trace", are for messages."""
    chunk = read_some(stream, _CHUNK_BYTES, name)
    decoder = io.IncrementalNewlineDecoder(decoder_for(chunk, name, expected), translate=True)
    number, unfinished = 1, ""
    while True:
        lines = (unfinished + decoder.decode(chunk, final=not chunk)).split("\n")
        # A chunk is shorter than the limit, so only the line that began before it can be too long.
        if len(lines[0]) > MAX_LINE_CHARACTERS:
            raise InputError(
                f"{name}, line {number}: longer than the limit of {MAX_LINE_CHARACTERS:,} "
                "characters; put each row on a line of its own"
            )
        unfinished = lines.pop() if chunk else ""
        yield from enumerate(lines, number)
        if not chunk:
            return
        number += len(lines)
        chunk = read_some(stream, _CHUNK_BYTES, name)


def count_lines(path: Path) -> int | None:
    """About how many lines a file has, for a progress bar. None if it can be read only once."""
    if not path.is_file():
        return None
    with open_input(path) as stream:
        chunks = iter(lambda: read_some(stream, _CHUNK_BYTES, path), b"")
        return sum(chunk.count(b"\n") for chunk in chunks) or None
