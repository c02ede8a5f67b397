"""The blob on the desktop: its integer table, its bytes, and replay through the firmware."""
