"""Prove on a board that its rule keeps the three promises."""
