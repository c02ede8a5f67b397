"""The one reader of traces and link tables."""

import re

from offline_tool.files.numbers import plain


def column_name(spelling: str) -> str:
    """`Gamma AB (dB)` as `gamma_ab_db`."""
    return "_".join(re.findall(r"[^\W_]+", plain(spelling).lower()))
