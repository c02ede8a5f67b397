"""The scenario as a TOML file: read as people write it, written in one canonical form."""

import json
import re
import tomllib
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from offline_tool.arguments import require_path
from offline_tool.errors import InputError
from offline_tool.files.numbers import format_number, plain, shorten
from offline_tool.files.text import CODE_FENCE, display_name, read_text
from offline_tool.scenario.lists import compress
from offline_tool.scenario.model import Scenario, read_values

MAX_SCENARIO_BYTES = 1 << 20
_BARE_VALUE = re.compile(r"""(?P<key>[^#="'\[]+)=\s*+(?P<value>[^#"'\[{][^#]*)(?:#.*)?""")


def load_scenario(path: Path | str, overrides: Sequence[str] = (), **changes: object) -> Scenario:
    """Read a scenario file.

    Args:
        path: A TOML file, such as `d2d init` writes.
        overrides: Texts of the form "key=value", as `--set` takes them. They win over the file.
        **changes: Keys and values that win over both.

    Returns:
        The checked scenario.

    Raises:
        InputError: The file cannot be read, or a key is unknown, missing or out of range.

    Example:
        >>> link = load_scenario("examples/paper.toml", rho_db=-90)
        >>> link.distance_m, link.rho_db
        (10.0, -90.0)
    """
    require_path("path", path)
    if isinstance(overrides, str | Mapping) or not (
        isinstance(overrides, Collection) and all(isinstance(each, str) for each in overrides)
    ):
        raise InputError(f'overrides must be a list such as ["bands=8"], not {shorten(overrides)}')
    values = load_values(path) | read_overrides(overrides) | read_values(changes.items())
    with _errors_from(display_name(path)):
        return Scenario(**values)


def load_values(path: Path | str) -> dict[str, object]:
    """The checked values in a file, which need not be a whole scenario."""
    text = read_text(path, MAX_SCENARIO_BYTES, "a scenario")
    with _errors_from(display_name(path)):
        return _parse(text)


def read_overrides(overrides: Sequence[str]) -> dict[str, object]:
    """The checked values of `--set` options. The last for a key wins."""
    values: dict[str, object] = {}
    with _errors_from("--set"):
        for override in overrides:
            key, equals, value = override.partition("=")
            if not equals:
                raise InputError(f"{shorten(override)} has no value; write KEY=VALUE")
            values |= read_values([(key, re.sub("[\"']", "", plain(value)))])
    return values


def scenario_from_toml(text: str) -> Scenario:
    return Scenario(**_parse(text))


def scenario_to_toml(scenario: Scenario) -> str:
    """Compact text that reads back as exactly `scenario`. Equal scenarios give equal text."""
    values = scenario.model_dump(exclude_defaults=True)
    return "".join(f"{key}={format_value(value)}\n" for key, value in values.items())


def format_value(value: float | str | tuple[float, ...]) -> str:
    """One key's value as compact TOML."""
    if isinstance(value, str):
        return f'"{value}"'
    if isinstance(value, tuple):
        return f"[{','.join(map(format_value, compress(value)))}]"
    return format_number(value)


def _parse(text: str) -> dict[str, object]:
    lines = plain(text).split("\n")
    try:
        document = tomllib.loads("\n".join(map(_quote_bare_value, lines)))
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explain(str(error), lines)) from None
    except (RecursionError, ValueError):
        raise InputError("a value is too deep or too long; give numbers and flat lists") from None
    for key, value in document.items():
        if isinstance(value, dict):
            raise InputError(f"a scenario has no sections; remove [{key}] and keep its keys")
        if value == "":
            raise InputError(f"{key} has no value; give one, or remove the line")
    return read_values(document.items())


def _quote_bare_value(line: str) -> str:
    """Quote a value such as `.5`, `exact` or `10 dBm`, which TOML would refuse and we accept."""
    if bare := _BARE_VALUE.fullmatch(line):
        return f"{json.dumps(bare['key'].strip())}={json.dumps(bare['value'].strip())}"
    return "" if line.lstrip().startswith(("#", CODE_FENCE)) else line


def _explain(message: str, lines: Sequence[str]) -> str:
    cause, _, place = message.partition(" (at ")
    number = re.match(r"line (\d+)", place)
    if not number:
        return f"the last value is unfinished ({cause.lower()}); close its bracket or quote"
    line = f"line {number[1]}, {shorten(lines[int(number[1]) - 1])},"
    if "overwrite" in cause:
        return f"{line} gives its key a second time; keep one"
    return f"{line} is not TOML ({cause.lower()}); write each line as key = value"


@contextmanager
def _errors_from(source: str) -> Iterator[None]:
    """Put the name of the file or option before the message of an `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
