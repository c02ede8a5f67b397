"""The reader of traces, logs and link tables. It warns of each skipped line that has content."""

import csv
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from offline_tool.errors import InputError
from offline_tool.files.header import SPACES, Header, Layout, find_header, split_cells
from offline_tool.files.lines import MAX_LINE_CHARACTERS, Line, read_lines
from offline_tool.files.names import snake_case
from offline_tool.files.text import CODE_FENCE, display_name, open_input

MAX_WARNINGS_OF_A_KIND = 100
_BLANK = " \t\0\x1a\u00a0\udca0\ufeff"
_UNITS = {"db", "dbm", "m", "cm", "km", "ft", "1_m2", "s", "ms", "bit_s_hz"}

Warn = Callable[[str], None]
Row = tuple[int, list[str]]
"""The number of a row's first line, and its cells."""


@contextmanager
def open_table(path: Path | str, layout: Layout, warn: Warn) -> Iterator["Table"]:
    """Open a file, or standard input for `-`, and read as far as its header."""
    name = display_name(path)
    with open_input(path) as stream:
        table = Table(name, read_lines(stream, name, layout.noun), layout, warn)
        yield table
        table.count_unlisted_warnings()


class Table:
    """A header, and rows that are read as they are asked for."""

    def __init__(
        self, name: str, lines: Iterator[Line], layout: Layout | Header, warn: Warn
    ) -> None:
        """Search `lines` for a layout's header, or take them as the rows below a given header."""
        self.name = name
        self.header, self._lines = (
            (layout, lines) if isinstance(layout, Header) else find_header(lines, layout, name)
        )
        self._warn = warn
        self._warned: Counter[str] = Counter()

    def rows(self) -> Iterator[Row]:
        """The cells of each row, however many there are. `fit` pads them to the header's width."""
        delimiter, width = self.header.delimiter, len(self.header.columns)
        header_text, no_value = self.header.text.strip(_BLANK), _BLANK + delimiter + '"'
        is_first = True
        for number, text in self._lines:
            bare = text.strip(_BLANK)
            if not bare or bare == CODE_FENCE:
                continue
            if bare[0] == "#" and (bare[1:2] in "# " or len(split_cells(bare, delimiter)) < width):
                self.warn(number, "skipped a comment")
            elif bare == header_text:
                self.warn(number, "skipped a repeat of the header")
            elif not bare.strip(no_value):
                self.warn(number, "skipped a row of empty cells")
            elif is_first and lists_units(split_cells(text, delimiter)):
                self.warn(number, "skipped a row of units")
            else:
                is_first = False
                if '"' in text:
                    yield number, self._quoted_cells(number, text)
                else:
                    yield number, split_cells(text, delimiter)

    def fit(self, cells: list[str]) -> list[str]:
        """One cell for each column. Refuses a row whose cells may have slipped out of place."""
        width, delimiter = len(self.header.columns), self.header.delimiter
        count = f"the row has {len(cells)} cells and the header has {width}"
        if any(cell.strip(_BLANK) for cell in cells[width:]):
            if delimiter == ",":
                raise InputError(f"{count}; write decimal points, and quote a cell with a comma")
            raise InputError(f"{count}; name every column, and quote a cell that was split")
        if delimiter == SPACES and 1 < len(cells) < width:
            raise InputError(f"{count}; spaces cannot show which is missing, so use commas")
        return cells[:width] + [""] * (width - len(cells))

    def place(self, line: int) -> str:
        return f"{self.name}, line {line}"

    def warn(self, line: int, message: str) -> None:
        self._warned[message] += 1
        if self._warned[message] <= MAX_WARNINGS_OF_A_KIND:
            self._warn(f"{self.place(line)}: {message}")

    def count_unlisted_warnings(self) -> None:
        for message, count in self._warned.items():
            if count > MAX_WARNINGS_OF_A_KIND:
                self._warn(f"{self.name}, {count - MAX_WARNINGS_OF_A_KIND:,} more lines: {message}")

    def _quoted_cells(self, number: int, text: str) -> list[str]:
        """The cells of a row with quotes, which may go on over further lines."""
        delimiter = self.header.delimiter
        if delimiter == SPACES:
            return split_cells(text, delimiter)
        taken = [text + "\n"]

        def feed() -> Iterator[str]:
            size = len(text)
            yield taken[0]
            for _, more in self._lines:
                size += len(more) + 1
                if size > MAX_LINE_CHARACTERS:
                    break
                taken.append(more + "\n")
                yield taken[-1]
            raise csv.Error

        try:
            cells = next(csv.reader(feed(), delimiter=delimiter, skipinitialspace=True))
            if len(taken) > 1:  # Two stray quotes must not swallow the rows between them.
                next(csv.reader(taken, delimiter=delimiter, skipinitialspace=True, strict=True))
                self.warn(number, "a quoted cell goes on into the next line")
        except csv.Error:
            raise InputError(
                f"{self.place(number)}: a quote is never closed; close or remove it"
            ) from None
        return cells


def lists_units(cells: list[str]) -> bool:
    """Whether a row holds only units, as some instruments write below the header."""
    words = {snake_case(cell) for cell in cells} - {""}
    return bool(words) and words <= _UNITS and sum(bool(cell.strip()) for cell in cells) > 1
