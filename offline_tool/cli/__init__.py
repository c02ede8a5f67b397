"""The `d2d` command: parsing and printing only."""
