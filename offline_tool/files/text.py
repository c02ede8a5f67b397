"""Open an input file and turn its bytes into text, whichever program saved it."""

import codecs
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from offline_tool.errors import InputError

STANDARD_INPUT = "-"
CODE_FENCE = "```"
"""What surrounds text that was copied from Markdown."""

# The UTF-32 marks come first because one of them begins like UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NEWLINE = re.compile(r"\r{0,2}\n|\r")
_SNIFFED_BYTES = 1024
"""A file's encoding, and whether it is text at all, are judged by this many first bytes."""
_MAX_CONTROL_SHARE = 0.05
"""Text has a smaller share of control characters. Random bytes have twice as many."""
_NOT_TEXT = {
    b"D2DB": "it is a blob; `d2d inspect` shows what it holds",
    b"PK\x03\x04": "it is a workbook or a zip archive; save it as plain text",
    b"\xd0\xcf\x11\xe0": "it is an Office document; save it as plain text",
    b"\x1f\x8b": "it is compressed; unpack it first",
    b"\x93NUMPY": "it is a NumPy array; write it with numpy.savetxt",
    b"MATLAB 5.0 MAT": "it is a MATLAB file; write it with writetable",
    b"%PDF-": "it is a PDF; give a plain text file",
    b"{\\rtf": "it is rich text; save it as plain text",
}
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)
}


def display_name(path: Path | str) -> str:
    """What messages call the file."""
    return "standard input" if str(path) == STANDARD_INPUT else str(path)


@contextmanager
def open_input(path: Path | str) -> Iterator[BinaryIO]:
    """Open a file for reading, or standard input for `-`."""
    if str(path) == STANDARD_INPUT:
        yield sys.stdin.buffer
        return
    if os.path.isdir(path):
        raise InputError(f"cannot read {path}: it is a folder; give a file")
    try:
        stream = open(path, "rb")  # noqa: SIM115 (the caller's own OSErrors must pass unchanged)
    except OSError as error:
        raise _cannot_read(path, error) from None
    with stream:
        yield stream


def read_some(stream: BinaryIO, size: int, path: Path | str) -> bytes:
    """The next `size` bytes, or fewer at the end."""
    try:
        return stream.read(size)
    except OSError as error:
        raise _cannot_read(path, error) from None


def read_bytes(path: Path | str, limit: int) -> bytes:
    """The whole file, which is refused at once if it has more than `limit` bytes."""
    with open_input(path) as stream:
        data = read_some(stream, limit + 1, path)
    if len(data) > limit:
        raise InputError(
            f"{display_name(path)} is larger than the limit of {limit:,} bytes; "
            "check that it is the right file"
        )
    return data


def decoder_for(head: bytes, name: str, expected: str) -> codecs.IncrementalDecoder:
    """The decoder for a file that begins with `head`; `expected` is, say, "a scenario".

    Bytes that are not UTF-8 are kept as surrogates, for `guess_legacy`. Their code page is unknown,
    but keys and numbers are ASCII in all of them.
    """
    for magic, cause in _NOT_TEXT.items():
        if head.startswith(magic):
            raise InputError(f"{name} is not {expected}: {cause}")
    if wide := _wide_encoding(head):
        return codecs.getincrementaldecoder(wide)("replace")
    if _is_binary(head):
        raise InputError(f"{name} is not {expected}: it is binary; give a plain text file")
    return codecs.getincrementaldecoder("utf-8-sig")("surrogateescape")


def read_text(path: Path | str, limit: int, expected: str) -> str:
    """The text of a small file, with every kind of line ending as a newline."""
    data = read_bytes(path, limit)
    text = decoder_for(data, display_name(path), expected).decode(data, final=True)
    return _NEWLINE.sub("\n", text)


@dataclass(frozen=True)
class TextStyle:
    """How a file's text is stored, so that an edited text can be stored in the same way."""

    encoding: str
    mark: bytes
    """The byte-order mark, if the file has one."""
    newline: str

    @classmethod
    def of(cls, data: bytes) -> "TextStyle":
        mark = next((mark for mark in (*_MARKS, codecs.BOM_UTF8) if data.startswith(mark)), b"")
        encoding = _wide_encoding(data) or "utf-8"
        if mark in _MARKS:
            encoding += "-be" if mark.endswith(codecs.BOM_UTF16_BE) else "-le"
        newline = _NEWLINE.search(data.decode(encoding, "replace"))
        return cls(encoding, mark, newline[0] if newline else "\n")

    def decode(self, data: bytes) -> str:
        """The text, with plain newlines. Bytes that are not UTF-8 survive as surrogates."""
        errors = "surrogateescape" if self.encoding == "utf-8" else "replace"
        return _NEWLINE.sub("\n", data[len(self.mark) :].decode(self.encoding, errors))

    def encode(self, text: str) -> bytes:
        return self.mark + text.replace("\n", self.newline).encode(self.encoding, "surrogateescape")


def guess_legacy(text: str) -> str:
    """Read the bytes that were not UTF-8 as Windows-1252, the likeliest code page."""
    return text.translate(_WINDOWS_1252)


def _is_binary(head: bytes) -> bool:
    """A zero byte alone proves nothing: a serial capture gets a few whenever its board resets."""
    start = (head.rstrip(b"\0") or head)[:_SNIFFED_BYTES]
    controls = sum(byte < 0x20 and byte not in b"\t\n\r\x1b" for byte in start)
    return b"\0" in start and controls > _MAX_CONTROL_SHARE * len(start)


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    # UTF-16 without a byte-order mark is recognised by the zero byte in each ASCII character.
    even, odd = head[0:_SNIFFED_BYTES:2], head[1:_SNIFFED_BYTES:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 8:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 8:
        return "utf-16-be"
    return None


def _cannot_read(path: Path | str, error: OSError) -> InputError:
    cause = (error.strerror or str(error)).lower()
    return InputError(f"cannot read {display_name(path)}: {cause}; check the path")
