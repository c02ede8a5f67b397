"""From the names of links to the names of their files: safe and distinct on any file system."""

import re
import sys
import unicodedata
from collections import Counter
from collections.abc import Sequence

_MAX_BYTES = 120
"""File systems allow 255 bytes in a name. This leaves room for a number and temporary suffixes."""
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\.|$)")


def file_stems(names: Sequence[str]) -> list[str]:
    """A distinct stem for each name. In a clash, the first name that was already safe wins.

    The others get `-2`, `-3` and so on.
    """
    stems = [_safe(name) for name in names]
    owners: dict[str, int] = {}
    for index in sorted(range(len(names)), key=lambda index: stems[index] != names[index]):
        owners.setdefault(_folded(stems[index]), index)

    last_suffix: Counter[str] = Counter()
    for index, stem in enumerate(stems):
        while owners.setdefault(_folded(stems[index]), index) != index:
            last_suffix[_folded(stem)] += 1
            stems[index] = f"{stem}-{last_suffix[_folded(stem)] + 1}"
    return stems


def _safe(name: str) -> str:
    kept = "".join(
        each if each in " .-" or unicodedata.category(each)[0] in "LMN" else "_" for each in name
    )
    encoding = sys.getfilesystemencoding()
    short = kept.encode(encoding, "replace")[:_MAX_BYTES].decode(encoding, "ignore")
    # A leading dot hides a file, a dash looks like an option; Windows drops a last dot.
    stem = short.replace("?", "_").strip(" .-")
    return f"_{stem}" if not stem or _WINDOWS_DEVICE.match(_folded(stem)) else stem


def _folded(stem: str) -> str:
    """Equal for two stems that Windows or macOS would take for one."""
    return unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", stem).upper().casefold())
