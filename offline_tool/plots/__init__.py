"""Pictures, drawn with matplotlib, that need no display and read well in greyscale."""

from offline_tool.location import require_our_firmware

require_our_firmware()
