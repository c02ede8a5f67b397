"""What `--vary` asks for: a key and its values."""

from dataclasses import dataclass

import numpy as np

from offline_tool.errors import InputError
from offline_tool.files.numbers import plain, shorten
from offline_tool.scenario.keys import known_key
from offline_tool.scenario.kinds import Choice, Count, NumberList
from offline_tool.scenario.model import KINDS

MAX_POINTS = 100_000
_FORMS = "KEY=START:STOP:COUNT, the same with :log after it, or KEY=A,B,C"
_SCALES = {"": False, "lin": False, "linear": False, "log": True}


@dataclass(frozen=True)
class Variation:
    key: str
    values: tuple[float | str, ...]
    """Distinct, and each valid for the key."""
    log: bool = False


def parse_variation(text: str, log: bool = False) -> Variation:
    """`log` makes a range logarithmic even if it does not say so itself."""
    spelling, equals, spec = plain(text).partition("=")
    try:
        if not equals:
            raise InputError(f"there are no values; write {_FORMS}")
        key = known_key(spelling, KINDS)
        kind = KINDS[key]
        if isinstance(kind, NumberList):
            raise InputError(f"{key} is a list; vary a key that holds one value")
        if ":" not in spec:
            values = [kind.read(value) for value in spec.split(",")]
            return Variation(key, tuple(dict.fromkeys(values)), log)

        if isinstance(kind, Choice):
            raise InputError(f"{key} has no range; write {key}={','.join(kind.words)}")
        first, last, count, scale, *rest = *spec.lower().split(":"), "", ""
        if not count or scale not in _SCALES or any(rest):
            raise InputError(f"this is no range; write {_FORMS}")
        log = log or _SCALES[scale]
        points = _spaced(kind.read(first), kind.read(last), count, log)
        rounded = map(round, points) if isinstance(kind, Count) else points
        return Variation(key, tuple(dict.fromkeys(map(kind.read, rounded))), log)
    except InputError as error:
        raise InputError(f"--vary {shorten(text)}: {error}") from None


def _spaced(start: float, stop: float, count: str, log: bool) -> list[float]:
    try:
        points = Count(1, MAX_POINTS, below="it is the number of points, not the step").read(count)
    except InputError as error:
        raise InputError(f"COUNT: {error}") from None
    if log and min(start, stop) <= 0:
        raise InputError("a log scale needs ends above 0; a key in dB is on one already")
    spaced = (np.geomspace if log else np.linspace)(start, stop, points)
    # Round to the ten digits that the CSV shows, so that the value solved is the value shown. In a
    # range that crosses 0, a point that misses it only by floating-point error becomes 0.
    zero_error = 1e-12 * (stop - start) if start < 0 < stop or stop < 0 < start else 0
    return [
        float(f"{value:.10g}") if abs(value) > abs(zero_error) else 0.0 for value in spaced.tolist()
    ]
