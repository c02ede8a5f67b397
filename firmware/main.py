"""Starts the node at boot. This one file goes to the top of the board's file system."""

from firmware.boot import run

if __name__ == "__main__":
    run()
