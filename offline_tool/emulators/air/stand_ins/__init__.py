"""What stands in for `machine` and `time` on a unix node in the air. It runs on MicroPython."""
