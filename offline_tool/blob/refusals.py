"""The words for the firmware's numbered refusals."""

from firmware import reasons
from firmware.units import OFF, STEPS_PER_DB

_REMAKE = "make it again with `d2d solve`"
_SMALLER = "solve again with fewer `bands` or `rates`"
_WORDS = {
    reasons.MAGIC: "it does not start with D2DB, so it is no blob; make one with `d2d solve -o`",
    reasons.LENGTH: "its {0} bytes are not the length in its header: it was cut or padded; "
    + _REMAKE,
    reasons.CHECKSUM: f"its checksum is wrong: it is damaged; {_REMAKE}",
    reasons.VERSION: "its format version {0} is unknown here; upgrade d2d and flash again",
    reasons.SECTION_OVERRUN: "its section {0:#06x} runs past the end; " + _REMAKE,
    reasons.UNKNOWN_SECTION: "it needs the unknown section {0:#06x}; upgrade d2d and flash again",
    reasons.NOT_ONE_TABLE: "it holds {0} tables instead of one; " + _REMAKE,
    reasons.COUNTS: f"its counts of bands, entries and levels do not fit its table; {_REMAKE}",
    reasons.EDGE_ORDER: "the edge of its band {0} is not below the next; " + _REMAKE,
    reasons.THRESHOLD_ORDER: "the μ_A of its entry {0} is not above the next; " + _REMAKE,
    reasons.LEVEL_ORDER: "Alice's level {1:g} dBm is out of order or above her limit; " + _REMAKE,
    reasons.RANGE: "it holds the value {0}, which is outside the safe range; " + _REMAKE,
    reasons.RATES: "its entry {0} has an R_S of zero or above R_C; " + _REMAKE,
    reasons.OVER_BUDGET: "its entry {0} would take Alice past her limit; " + _REMAKE,
    reasons.TOO_LARGE: "it is larger than this board's limit of {0} bytes; " + _SMALLER,
    reasons.NO_MEMORY: f"it does not fit in the board's RAM; {_SMALLER}",
    reasons.ALICE_POWER: "the radio cannot set Alice to {2}; list its powers in `alice_levels_dbm`",
    reasons.BOB_POWER: "the radio cannot set Bob to {2}; list its powers in `bob_levels_dbm`",
    reasons.NO_FILE: "it is missing or unreadable",
    reasons.STORE_FAILED: "the board could not store it; free some space on its file system",
    reasons.UNKNOWN_COMMAND: "this node does not know the command; run `d2d flash` again",
    reasons.BAD_ARGUMENT: "an argument is malformed or out of range",
    reasons.NO_BLOB: "the node has no valid blob; give it one with `d2d push`",
    reasons.NO_UPLOAD: "no upload is under way, as after a reset; push again",
    reasons.NO_MEANS: f"it lacks the mean gains and the noise, which pilots need; {_REMAKE}",
}


def explain(code: int, detail: int = 0) -> str:
    """The cause and the cure, as a clause."""
    dbm = detail / STEPS_PER_DB
    power = "a continuous range of powers" if detail == OFF else f"{dbm:g} dBm"
    return _WORDS.get(code, f"reason {code}, unknown here; upgrade d2d").format(detail, dbm, power)
