"""Tests of the outage model."""
