"""Boards over a serial port: their profiles, the node's protocol, flashing and proof."""
