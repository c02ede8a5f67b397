"""ASCII spellings of our symbols, for a stream that cannot carry them, such as a Windows pipe."""

import io
import re
import unicodedata
from typing import IO

_SAMPLE_SYMBOLS = "γ≤"  # A stream that can encode these gets all text unchanged.
_SYMBOLS = {
    **{"≤": "<=", "≥": ">=", "≠": "!=", "≈": "~", "±": "+/-", "−": "-", "×": "x", "·": "*"},
    **{"µ": "u", "∞": "inf", "√": "sqrt", "°": " deg", "→": "->", "←": "<-", "…": "..."},
    **{"–": "-", "—": "-", "‘": "'", "’": "'", "“": '"', "”": '"', "λ": "lambda"},
    **{"─": "-", "━": "-", "│": "|", "█": "#"},
}
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻"
_FROM_SUPERSCRIPT = str.maketrans(_SUPERSCRIPTS, "0123456789+-")
_COLUMN_GAP = "  "  # This many spaces end a column.


def lacks_symbols(stream: IO[str]) -> bool:
    """Whether the stream's encoding has no Greek letters or no mathematical signs."""
    try:
        _SAMPLE_SYMBOLS.encode(getattr(stream, "encoding", None) or "utf-8")
    except UnicodeEncodeError:
        return True
    return False


def spell(text: str) -> str:
    """`text` with its symbols spelled out: "γ_BB ≤ 2³" becomes "gamma_BB <= 2^3".

    A longer spelling uses up the padding after it, so that columns stay aligned where they can.
    """
    if text.isascii():
        return text
    return re.sub(rf"(.+?)({_COLUMN_GAP} *|$)", _spell_column, text, flags=re.MULTILINE)


class SpellingStream(io.TextIOWrapper):
    """A text stream that spells out the symbols in all that is written to it."""

    def write(self, text: str) -> int:
        super().write(spell(text) if isinstance(text, str) else text)
        return len(text)


def _spell_column(column: re.Match[str]) -> str:
    text = re.sub(
        f"[{_SUPERSCRIPTS}]+", lambda up: "^" + up[0].translate(_FROM_SUPERSCRIPT), column[1]
    )
    text = "".join(_SYMBOLS.get(char) or _greek_name(char) or char for char in text)
    return (text + _COLUMN_GAP).ljust(len(column[0])) if column[2] else text


def _greek_name(char: str) -> str | None:
    match unicodedata.name(char, "").split():
        case ["GREEK", "SMALL", "LETTER", name]:
            return name.lower()
        case ["GREEK", "CAPITAL", "LETTER", name]:
            return name.capitalize()
    return None
