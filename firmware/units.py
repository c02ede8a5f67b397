"""The fixed-point units that the desktop, the blob, the wire and the board all use."""

from firmware.compat import const

# Gains and powers are counted in steps of 0.005 dB, so values such as 0.25 dB are exact.
STEPS_PER_DB = const(200)
DB_MIN = const(-32768)
DB_MAX = const(32767)

# A gain that was not measured. As γ_AB it is below every μ_A, so the slot is silent.
NO_GAIN = const(-32768)
# The power of a transmitter that is off.
OFF = const(-32768)

# Rates are counted in units of 1e-5 bit/s/Hz.
RATE_SCALE = const(100000)

# A decision is SILENT, or `entry << ENTRY_SHIFT | power field`. The power field holds the index
# of Alice's level, or P_A + POWER_BIAS if the table has no levels.
SILENT = const(-1)
ENTRY_SHIFT = const(20)
POWER_MASK = const(0xFFFFF)
POWER_BIAS = const(0x80000)
