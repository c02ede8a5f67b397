"""A spreadsheet of links, as a scenario or an error for each row."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from offline_tool.errors import InputError
from offline_tool.files.header import Layout
from offline_tool.files.numbers import shorten
from offline_tool.files.table import Table, Warn, open_table
from offline_tool.files.text import guess_legacy
from offline_tool.scenario import Scenario
from offline_tool.scenario.keys import resembles_a_key, unknown_key
from offline_tool.scenario.kinds import NumberList
from offline_tool.scenario.model import KINDS, REQUIRED_KEYS, read_values

MAX_LINKS = 200_000
LINKS = Layout("a table of links", required=("name",), optional=KINDS)

Values = Mapping[str, object]


@dataclass(frozen=True)
class LinkRow:
    line: int
    name: str
    scenario: Scenario | None
    error: str = ""
    """Why there is no scenario."""


def read_links(path: Path, base: Values, overrides: Values, warn: Warn) -> list[LinkRow]:
    """Every row. A filled cell wins over `base`, and `overrides` win over both."""
    links: list[LinkRow] = []
    with open_table(path, LINKS, warn) as table:
        _check_columns(table, {**base, **overrides})
        name_column = table.header.columns.index("name")
        for line, cells in table.rows():
            if len(links) == MAX_LINKS:
                raise InputError(f"{table.name} has more than {MAX_LINKS:,} links; split it")
            written = cells[name_column] if name_column < len(cells) else ""
            name = guess_legacy(written).strip()
            if name != written.strip():
                table.warn(line, "the name is not UTF-8; if it looks wrong, save as CSV UTF-8")
            if len(cells) < len(table.header.columns):
                table.warn(line, "the row ends early, so its last cells count as empty")
            try:
                values = _read_row(table, cells)
                if not name:
                    raise InputError("the link has no name; give it one")
                links.append(LinkRow(line, name, Scenario(**{**base, **values, **overrides})))
            except InputError as error:
                links.append(LinkRow(line, name, None, str(error)))
    if not links:
        raise InputError(f"{table.name} has a header and no links; add a row for each")
    return links


def _check_columns(table: Table, given: Values) -> None:
    """Refuse a mistyped key. If it were ignored, each link would silently get the base's value."""
    header = table.header
    others = [column for column in header.columns if column not in (*KINDS, "name", "")]
    try:
        for column in others:
            if resembles_a_key(column, KINDS):
                raise InputError(f"{unknown_key(column, KINDS)} (a note needs another name)")
        if absent := [key for key in REQUIRED_KEYS if key not in (*header.columns, *given)]:
            raise InputError(f"no column for {', '.join(absent)}; add each, or give a --base")
    except InputError as error:
        raise InputError(f"{table.place(header.line)}: {error}") from None
    if others:
        table.warn(header.line, f"not scenario keys, so ignored: {', '.join(map(shorten, others))}")


def _read_row(table: Table, cells: list[str]) -> Values:
    pairs = zip(table.header.columns, table.fit(cells), strict=True)
    row = {key: cell.strip() for key, cell in pairs if key in KINDS and cell.strip()}
    if table.header.delimiter != ",":
        _refuse_doubtful_marks(row)
    if table.header.delimiter == ";" and "distance_m" in row:
        row["distance_m"] = row["distance_m"].replace(",", ".")  # With ; 1,500 means 1.5.
    return read_values(row.items())


def _refuse_doubtful_marks(row: Mapping[str, str]) -> None:
    """A table that is not comma-separated may use the comma as its decimal mark."""
    for key, cell in row.items():
        if isinstance(KINDS[key], NumberList) and re.fullmatch(r"[^\s,;]*\d,\d+", cell):
            raise InputError(
                f"{key}: {shorten(cell)} may be one value or two; "
                f"write {cell.replace(',', '.')} or {cell.replace(',', ', ')}"
            )
    # Only a distance can be large enough for a thousands separator.
    distance = row.get("distance_m", "")
    has_other_points = any("." in cell for key, cell in row.items() if key != "distance_m")
    if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", distance) and not has_other_points:
        raise InputError(
            f"distance_m: {shorten(distance)} is ambiguous; "
            f"write {distance}0 or {distance.replace('.', '')}"
        )
