"""Tests that need no serial port, and the solver benchmark."""
