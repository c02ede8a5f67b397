"""Bring a newly wired board up: find its wiring faults, and calibrate its detectors.

`setup` says what may be sent, `meter` takes one reading on the board, `faults` tells wiring faults
apart, and `line` fits a detector's line. docs/operating.md describes the bench.
"""
