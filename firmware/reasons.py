"""Why a blob or a command is refused. Numbers cost a small board no RAM; the host has the words."""

from firmware.compat import const

# The blob's envelope.
MAGIC = const(1)
LENGTH = const(2)
CHECKSUM = const(3)
VERSION = const(4)
SECTION_OVERRUN = const(5)
UNKNOWN_SECTION = const(6)
NOT_ONE_TABLE = const(7)

# Its table.
COUNTS = const(8)
EDGE_ORDER = const(9)
THRESHOLD_ORDER = const(10)
LEVEL_ORDER = const(11)
RANGE = const(12)
RATES = const(13)
OVER_BUDGET = const(14)

# This board.
TOO_LARGE = const(15)
NO_MEMORY = const(16)
ALICE_POWER = const(17)
BOB_POWER = const(18)
NO_FILE = const(19)
STORE_FAILED = const(20)

# The request.
UNKNOWN_COMMAND = const(21)
BAD_ARGUMENT = const(22)
NO_BLOB = const(23)
NO_UPLOAD = const(24)

# A blob on a radio that needs pilots.
NO_MEANS = const(25)
