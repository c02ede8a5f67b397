"""Find a table's header below any title, and learn from it which delimiter separates the cells."""

import csv
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice

from offline_tool.errors import InputError
from offline_tool.files.lines import Line
from offline_tool.files.names import match_name
from offline_tool.files.numbers import is_number, plain, shorten

MAX_LINES_ABOVE_HEADER = 1000
SPACES = " "
"""As a delimiter: any run of spaces and tabs."""

_DELIMITERS = (",", ";", "\t", "|", SPACES)
DECLARATION = re.compile(r'"?sep=(\\t|.)"?[,;\s]*', re.IGNORECASE)
COMMENT_MARK = re.compile(r"\s*(?:#+(?![,;\t])|%+|//)")


@dataclass(frozen=True)
class Layout:
    """What a kind of table looks like."""

    noun: str
    """For messages: "a trace"."""
    required: Sequence[str]
    optional: Collection[str] = ()
    advice: str = ""
    """What else to tell the user whose file lacks the required columns."""


@dataclass(frozen=True)
class Header:
    line: int
    text: str
    delimiter: str
    columns: tuple[str, ...]
    """The layout's name for each column that it knows, and the file's spelling for the others."""
    known: int
    """How many of the columns the layout knows."""


def split_cells(text: str, delimiter: str) -> list[str]:
    """The cells of a row that lies on one line."""
    if '"' not in text:
        return text.split() if delimiter == SPACES else text.split(delimiter)
    if delimiter == SPACES:
        text = text.replace("\t", " ").strip()
    return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))


def find_header(lines: Iterator[Line], layout: Layout, name: str) -> tuple[Header, Iterator[Line]]:
    """The header, and the lines below it.

    A title may mention the columns too, so the best candidate above the first row of numbers wins.
    """
    seen: list[Line] = []
    best: Header | None = None
    delimiters: Sequence[str] = _DELIMITERS
    for number, text in islice(lines, MAX_LINES_ABOVE_HEADER + 1):
        seen.append((number, text))
        if declared := DECLARATION.fullmatch(text):
            delimiters = [declared[1].replace("\\t", "\t"), *_DELIMITERS]
        elif candidate := _as_header(number, text, delimiters, layout):
            best = max(best, candidate, key=_rank) if best else candidate
        elif best and _holds_numbers(text, best):
            best = _with_delimiter_of(text, best)
            break
    if best is None:
        raise InputError(_explain_absence(seen, layout, name))
    _refuse_rows_above(best, seen, name)
    for column in (*layout.required, *layout.optional):
        if best.columns.count(column) > 1:
            raise InputError(f"{name}, line {best.line}: two columns are named {column}; keep one")
    return best, chain(seen[best.line :], lines)


def _as_header(number: int, text: str, delimiters: Sequence[str], layout: Layout) -> Header | None:
    bare = plain(text)
    if mark := COMMENT_MARK.match(bare):
        bare = bare[mark.end() :]
    names = (*layout.required, *layout.optional)
    candidates = []
    for delimiter in delimiters:
        cells = split_cells(bare, delimiter)
        columns = tuple(match_name(cell, names) or cell.strip() for cell in cells)
        if all(column in columns for column in layout.required):
            known = sum(column in names for column in columns)
            candidates.append(Header(number, text, delimiter, columns, known))
    return max(candidates, key=lambda header: header.known, default=None)


def _rank(header: Header) -> tuple[int, bool, int, bool]:
    """A sort key that is higher for a line which looks more like a header than like a title."""
    is_comment = bool(COMMENT_MARK.match(header.text))
    return header.known, header.delimiter != SPACES, -len(header.columns), not is_comment


def _holds_numbers(text: str, header: Header) -> bool:
    """Whether `text` is a row, rather than a second line of the title."""
    if COMMENT_MARK.match(text):
        return False
    cells = split_cells(text, _with_delimiter_of(text, header).delimiter)
    return len(cells) >= len(header.columns) and any(map(is_number, cells))


def _with_delimiter_of(row: str, header: Header) -> Header:
    """numpy.savetxt takes its header as typed, so its delimiter need not be that of the rows."""
    if COMMENT_MARK.match(header.text):
        for delimiter in (header.delimiter, *_DELIMITERS):
            cells = split_cells(row, delimiter)
            if len(cells) == len(header.columns) and all(map(is_number, cells)):
                return replace(header, delimiter=delimiter)
    return header


def _refuse_rows_above(header: Header, seen: Sequence[Line], name: str) -> None:
    for number, text in seen[: header.line - 1]:
        cells = split_cells(text, header.delimiter)
        if len(cells) == len(header.columns) > 1 and all(map(is_number, cells)):
            raise InputError(
                f"{name}, line {number}: a row of numbers lies above the header on line "
                f"{header.line}; move the header to the top"
            )


def _explain_absence(seen: Sequence[Line], layout: Layout, name: str) -> str:
    cure = f"{layout.noun} needs a header line with {' and '.join(layout.required)}{layout.advice}"
    filled = [line for line in seen if line[1].strip()]
    if not filled:
        return f"{name} is empty; {cure}"
    stems = [column.partition("_")[0] for column in layout.required] + [*layout.optional]
    likely = (line for line in filled if any(stem in line[1].lower() for stem in stems))
    number, text = next(likely, filled[0])
    return f"{name} has no such columns (line {number} is {shorten(text)}); {cure}"
