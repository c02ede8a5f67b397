"""Design a secure link on the desktop: `solve(Scenario(...))`."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from offline_tool.optimiser import Design, solve
    from offline_tool.scenario import Scenario

__all__ = ["Design", "Scenario", "solve"]

_HOMES = {"Design": "optimiser", "solve": "optimiser", "Scenario": "scenario"}


def __getattr__(name: str) -> object:
    """Import on first use, so that the device commands start without SciPy."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
