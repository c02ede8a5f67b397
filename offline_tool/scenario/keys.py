"""Keys as people spell them, and what to say about one that does not exist."""

import difflib
from collections.abc import Collection

from offline_tool.errors import InputError
from offline_tool.files.names import match_name, snake_case
from offline_tool.files.numbers import shorten

_HINT_SIMILARITY = 0.6
_TYPO_SIMILARITY = 0.8
"""How alike, from 0 to 1, a name must be to a key for a hint, and for a column to be refused as a
typing error. Lower values catch more mistakes, and more of a user's own columns too."""
_PAPER_UNIT = (
    '{symbol} is a ratio, and the paper\'s "dBm" for it counts from 1 W, so take off 30 dB: '
    "its -70 dBm is {key} = -100"
)
_PAPER_UNITS = {
    "rho_dbm": _PAPER_UNIT.format(symbol="ρ", key="rho_db"),
    "mu_b_dbm": _PAPER_UNIT.format(symbol="μ_B", key="mu_b_db"),
}
_PAPER_SYMBOLS = {
    "d": "distance_m",
    "d_ab": "distance_m",
    "alpha": "path_loss_exponent",
    "lambda": "eve_density_per_m2",
    "lambda_e": "eve_density_per_m2",
    "eps": "max_outage",
    "epsilon": "max_outage",
    "p_amax": "alice_max_dbm",
    "p_bmax": "bob_max_dbm",
    "sigma_b": "bob_noise_dbm",
    "sigma_e": "eve_noise_dbm",
}


def known_key(spelling: str, keys: Collection[str]) -> str:
    """The one of `keys` that `spelling` names, whatever its letter case and spacing."""
    if key := match_name(str(spelling), keys):
        return key
    raise InputError(unknown_key(str(spelling), keys))


def unknown_key(spelling: str, keys: Collection[str]) -> str:
    """What to tell the user who wrote `spelling`."""
    name = snake_case(spelling)
    if name in _PAPER_UNITS:
        cure = _PAPER_UNITS[name]
    elif nearest := _nearest_key(name, keys):
        cure = f"did you mean {nearest}?"
    else:
        cure = f"the keys are {', '.join(keys)}"
    return f"unknown key {shorten(spelling)}; {cure}"


def resembles_a_key(spelling: str, keys: Collection[str]) -> bool:
    """Whether a column is more likely a mistyped key than a note of the user's own."""
    return _nearest_key(snake_case(spelling), keys, similarity=_TYPO_SIMILARITY) is not None


def _nearest_key(
    name: str, keys: Collection[str], similarity: float = _HINT_SIMILARITY
) -> str | None:
    """The key that `name` was probably meant to be."""
    if name in _PAPER_SYMBOLS:
        return _PAPER_SYMBOLS[name]
    with_unit = [key for key in keys if "_" in key and key.rpartition("_")[0] == name]
    return next(iter(with_unit or difflib.get_close_matches(name, keys, 1, similarity)), None)
