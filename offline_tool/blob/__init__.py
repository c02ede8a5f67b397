"""The blob on the desktop: its integer table, its bytes, and replay through the firmware."""

from offline_tool.location import require_our_firmware

require_our_firmware()
