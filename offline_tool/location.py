"""Where the project's two other packages are. A user's own code may well have the same names."""

from importlib.util import find_spec
from pathlib import Path

_INSTALLED_IN = Path(__file__).resolve().parents[1]
BOARDS = _INSTALLED_IN / "boards"
FIRMWARE = _INSTALLED_IN / "firmware"


def require_our_firmware() -> None:
    """Each package that imports `firmware` calls this first, so that a clash names its cause."""
    spec = find_spec("firmware")
    if spec and spec.origin and Path(spec.origin).resolve().parent != FIRMWARE:
        raise ImportError(
            f"{spec.origin} hides d2d-node's own `firmware` package, in {FIRMWARE}: "
            "rename yours, or keep its folder off the path, as `python -P` does",
            name="firmware",
        )
