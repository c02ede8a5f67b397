"""Tests over a serial port, and the on-board benchmark."""
