"""One folder a board. docs/boards.md describes what a folder holds."""
