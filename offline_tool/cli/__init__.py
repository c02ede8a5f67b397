"""The `d2d` command: parsing and printing only."""

from offline_tool.location import require_our_firmware

require_our_firmware()
