"""Numbers as people type and paste them."""

import re

from offline_tool.errors import InputError
from offline_tool.files.text import guess_legacy

_MAX_QUOTED_LENGTH = 60
_DASHES = "\u2212\u2010\u2011\u2012\u2013\u2014\ufe63"
_SPACES = "\u00a0\u2007\u2009\u202f\u3000"
_INVISIBLE = "\u200b\u200e\u200f\u2060\ufeff\x1a"
_PLAIN = str.maketrans(
    {chr(0xFEE0 + code): chr(code) for code in range(0x21, 0x7F)}  # Full-width forms.
    | dict.fromkeys(_DASHES, "-")
    | dict.fromkeys(_SPACES, " ")
    | dict.fromkeys(_INVISIBLE, "")
    | dict.fromkeys("“”„", '"')
    | dict.fromkeys("‘’", "'")
    | {"∞": "inf"}
)
_SUPERSCRIPTS = str.maketrans("⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹", "-+0123456789")
_POWER_OF_TEN = re.compile(
    r"(?:([-+]?[\d.,]+) ?[x×*·] ?)?10(?:\^[({]?([-+]?\d+)[)}]?|([⁻⁺]?[⁰¹²³⁴-⁹]+))"
)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
# How pandas, R, SQL, C libraries and spreadsheets write a value that is not there.
_MISSING = re.compile(
    r"-*|\?|n/?a|<na>|null|none|missing|-?nan\(\w*\)|#(n/a|nv|num!|value!|div/0!)", re.IGNORECASE
)


def plain(text: str) -> str:
    """Undo what word processors, PDFs and input methods do to digits, signs, spaces and quotes."""
    if text.isascii() and "\x1a" not in text:
        return text
    return guess_legacy(text).translate(_PLAIN)


def parse_number(text: str, unit: str = "", *, decimal_comma: bool = False) -> float:
    """Read `-3.5`, `−3,5`, `1e-5`, `2×10^-5` or, given that unit, `-3.5 dB`.

    `1,500` may be one and a half or fifteen hundred, and is refused without `decimal_comma`.
    """
    bare = plain(text).strip().lstrip("'")  # A spreadsheet marks text with an apostrophe.
    if unit and bare.lower().endswith(unit.lower()):
        bare = bare[: -len(unit)].rstrip()
    if power := _POWER_OF_TEN.fullmatch(bare):
        bare = f"{power[1] or 1}e{power[2] or power[3].translate(_SUPERSCRIPTS)}"
    if not decimal_comma and _THOUSANDS.fullmatch(bare):
        raise InputError(
            f"{shorten(text)} is ambiguous; write {bare.replace(',', '.')} "
            f"or {bare.replace(',', '')}"
        )
    try:
        return float(re.sub(r"^([-+]) ", r"\1", bare).replace(",", "."))
    except ValueError:
        wanted = f"a plain number in {unit}" if unit else "a plain number"
        raise InputError(f"{shorten(text)} is not a number; write {wanted}") from None


def is_number(text: str) -> bool:
    """Whether `parse_number` can read the text, with any comma taken as a decimal mark."""
    try:
        parse_number(text, decimal_comma=True)
    except InputError:
        return False
    return True


def is_missing(text: str) -> bool:
    """Whether a cell is empty or says that it has no value, as `NA` and `null` do."""
    return bool(_MISSING.fullmatch(plain(text).strip()))


def format_number(value: float) -> str:
    """The shortest text that reads back as exactly `value`: `10`, `0.5`, `1e-5`."""
    return repr(float(value)).removesuffix(".0").replace("e-0", "e-").replace("e+", "e")


def shorten(value: object) -> str:
    """Quote a user's value in a message, on one short line."""
    text = repr(guess_legacy(value).strip() if isinstance(value, str) else value)
    return text if len(text) <= _MAX_QUOTED_LENGTH else text[: _MAX_QUOTED_LENGTH - 3] + "..."
