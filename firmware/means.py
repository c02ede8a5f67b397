"""The design's two mean gains and Bob's noise, by which a power in dBm becomes a gain."""

from math import ceil, floor, log10
from struct import calcsize, unpack

from firmware.envelope import MEANS_SECTION, SCENARIO_SECTION, find_section
from firmware.reasons import NO_MEANS
from firmware.refusal import Refusal, require
from firmware.units import STEPS_PER_DB

MEANS = "<iii"  # The mean link gain rounded up; ρ and σ_B² rounded down. All are in steps.
_LIMIT = 1000 * STEPS_PER_DB  # Beyond any scenario, and far from overflowing a small integer.


def read_means(blob: bytes) -> "tuple[int, ...]":
    """The three values of MEANS, from a verified blob."""
    section = find_section(blob, MEANS_SECTION)
    try:
        if section is None:
            means = _from_scenario(find_section(blob, SCENARIO_SECTION) or b"")
        else:
            require(len(section) >= calcsize(MEANS), NO_MEANS)
            means = unpack(MEANS, section[: calcsize(MEANS)])
    except (KeyError, ValueError):
        raise Refusal(NO_MEANS, 0)
    require(min(means) > -_LIMIT and max(means) < _LIMIT, NO_MEANS)
    return means


def _from_scenario(toml: bytes) -> "tuple[int, ...]":
    """A blob of d2d 0.1 has no such section, but its scenario has a `key = value` on each line."""
    keys = {"reference_loss_db": "0"}
    for line in str(toml, "utf-8").split("\n"):
        words = line.replace(" ", "").split("=")
        keys[words[0]] = words[-1]
    law_db = 10 * float(keys["path_loss_exponent"]) * log10(float(keys["distance_m"]))
    # Each value gives up one more step, since a board's floats have single precision.
    return (
        ceil(-(law_db + float(keys["reference_loss_db"])) * STEPS_PER_DB) + 1,
        floor(float(keys["rho_db"]) * STEPS_PER_DB) - 1,
        floor(float(keys["bob_noise_dbm"]) * STEPS_PER_DB) - 1,
    )
