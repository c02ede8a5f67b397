"""Modules that run on the board. `hil.rig.scripts` sends them through its REPL."""
