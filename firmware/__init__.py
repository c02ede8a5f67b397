"""What runs on the node: MicroPython 1.20 or later, and CPython unchanged."""
