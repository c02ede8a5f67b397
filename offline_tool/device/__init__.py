"""Boards over a serial port: their profiles, the node's protocol, flashing and proof."""

from offline_tool.location import require_our_firmware

require_our_firmware()
