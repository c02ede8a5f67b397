"""Put the firmware on a board through its raw REPL."""
