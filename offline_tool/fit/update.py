"""Write fitted values into a scenario file, and leave the rest of it as the user wrote it."""

import re
import textwrap
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import cast

import tomlkit
from tomlkit.exceptions import TOMLKitError

from offline_tool.arguments import require_path, require_type
from offline_tool.errors import InputError
from offline_tool.files.atomic import write_atomically
from offline_tool.files.names import match_name
from offline_tool.files.numbers import format_number
from offline_tool.files.text import STANDARD_INPUT, TextStyle, read_bytes
from offline_tool.scenario.lists import compress
from offline_tool.scenario.model import read_values
from offline_tool.scenario.toml import MAX_SCENARIO_BYTES, load_values

_HIDDEN = "#d2d-hidden#"
"""This prefix turns a line that tomlkit would refuse into a comment, and is removed afterwards."""
_STATEMENT = re.compile(
    r"""
    ^ (?P<key> [^\#=＝\n]++ ) [=＝] [ \t]*+
      (?: \[ (?: [^\]\#] | \#.*+ )*+ \] | [^\#\n]*? )    # A list may go on over several lines.
      (?P<comment> [ \t]*+ (?: \#.*+ )? ) $
    | ^ .+ $                                            # Any other line.
    """,
    re.VERBOSE | re.MULTILINE,
)
_LIST_COLUMNS = 92


def update_scenario(path: Path | str, changes: Mapping[str, object]) -> None:
    """Change some keys of a scenario file, whole or not at all.

    Other keys, comments, the encoding and the line endings stay. The file need not be a complete
    scenario yet.

    Args:
        path: The scenario's file, which must exist.
        changes: The new value of each key. A key whose value is None becomes a comment.

    Raises:
        InputError: If the file or a value cannot be used. The file is then as it was.

    Example:
        >>> update_scenario("link.toml", fit_leak("leak.txt", 10).changes)  # doctest: +SKIP
    """
    require_path("path", path)
    require_type("changes", changes, Mapping, "a dict, such as a fit's `changes`")
    current_values(path)
    values = read_values(changes.items())
    data = read_bytes(path, MAX_SCENARIO_BYTES)
    style = TextStyle.of(data)
    text = _STATEMENT.sub(lambda statement: _for_tomlkit(statement, values), style.decode(data))
    try:
        document = tomlkit.parse(text)
    except TOMLKitError as error:
        raise InputError(f"cannot update {path}: {error}; write that line as plain TOML") from None

    spellings = {match_name(spelling, values): spelling for spelling in document}
    for key, value in values.items():
        if value is not None:
            document[spellings.get(key, key)] = tomlkit.value(_format(value))
    write_atomically(path, style.encode(tomlkit.dumps(document).replace(_HIDDEN, "")))


def current_values(path: Path | str) -> dict[str, object]:
    """The values in a scenario file that is to be updated."""
    if str(path) == STANDARD_INPUT:
        raise InputError("standard input cannot be updated; give the scenario's file")
    if not Path(path).exists():
        raise InputError(f"there is no scenario {path} to update; `d2d init {path}` writes one")
    return load_values(path)


def _for_tomlkit(statement: re.Match[str], values: Mapping[str, object]) -> str:
    """A statement in a form that tomlkit accepts.

    Scenarios allow more than TOML does, such as `Rho dB = -90 dB`. Such a statement is hidden.
    If its key is to change, only its comment has to last.
    """
    text = statement[0]
    key = match_name((statement["key"] or "").strip(), values)
    if key and values[key] is None:
        return textwrap.indent(text, "# ")
    try:
        tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return f"{key} = 0{statement['comment']}" if key else textwrap.indent(text, _HIDDEN, bool)
    return text


def _format(value: object) -> str:
    """A value as TOML. A long list is wrapped, and its repeats are counted."""
    if isinstance(value, str):
        return f'"{value}"'
    if not isinstance(value, tuple):
        return format_number(cast(float, value))
    rows = [""]
    for item in map(_format, compress(value)):
        if len(rows[-1]) + len(item) > _LIST_COLUMNS:
            rows.append("")
        rows[-1] += f" {item},"
    return "[\n" + "".join(f"   {row}\n" for row in rows) + "]"
