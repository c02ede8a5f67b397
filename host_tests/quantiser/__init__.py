"""Tests of the rounding from a design to a blob."""
