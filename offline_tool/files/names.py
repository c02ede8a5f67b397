"""Names of keys and columns, as people spell them."""

import re
import unicodedata
from collections.abc import Collection


def snake_case(spelling: str) -> str:
    """`Gamma AB (dB)` and `γ_AB [dB]` as `gamma_ab_db`."""
    text = unicodedata.normalize("NFKC", spelling).lower().replace("γ", "gamma")
    return "_".join(re.findall(r"[^\W_]+", text))


def match_name(spelling: str, names: Collection[str]) -> str | None:
    """The one of `names` that differs from `spelling` only in case, spacing or a repeated unit."""
    if spelling in names:
        return spelling
    letters = snake_case(spelling).replace("_", "")
    for name in names:
        bare, unit = name.replace("_", ""), name.rpartition("_")[2]
        if letters in (bare, bare + unit):
            return name
    return None
