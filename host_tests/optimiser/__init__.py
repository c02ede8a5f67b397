"""Tests of the optimiser, and the slower searches that judge it."""
