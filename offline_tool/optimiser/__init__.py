"""The off-line algorithm: from a scenario to the table with the most secrecy throughput."""

from offline_tool.optimiser.design import Design, Mode, fd_only_design, solve
from offline_tool.optimiser.summary import summarise
from offline_tool.optimiser.table import Band, Entry

__all__ = ["Band", "Design", "Entry", "Mode", "fd_only_design", "solve", "summarise"]
