"""The world in which a blob is tried, which need not be the one it was designed for."""

from collections.abc import Mapping

from offline_tool.blob.reader import Blob
from offline_tool.errors import InputError
from offline_tool.scenario import Scenario
from offline_tool.scenario.model import REQUIRED_KEYS

WORLD_KEYS = (*REQUIRED_KEYS, "reference_loss_db", "gain_error_db")


def designed_scenario(blob: Blob) -> Scenario:
    if blob.scenario is None:
        raise InputError("the blob carries no scenario to simulate; make it again with `d2d solve`")
    return blob.scenario


def world_of(blob: Blob, changes: Mapping[str, object]) -> Scenario:
    """The blob's physics, budgets and outage bound, after `changes`."""
    for key in changes:
        if key not in WORLD_KEYS:
            raise InputError(
                f"{key} shapes the design and not the world, so it cannot change a finished "
                f"blob; use `d2d solve --set {key}=...`"
            )
    designed = designed_scenario(blob)
    return Scenario(**{key: getattr(designed, key) for key in WORLD_KEYS}).replace(**changes)
