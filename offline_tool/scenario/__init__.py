"""The link that is to be designed: its keys, their limits, and the TOML file that holds them."""

from offline_tool.scenario.model import Scenario
from offline_tool.scenario.toml import load_scenario, scenario_from_toml, scenario_to_toml

__all__ = ["Scenario", "load_scenario", "scenario_from_toml", "scenario_to_toml"]
