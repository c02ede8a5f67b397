"""`python -m offline_tool` is `d2d`."""

from offline_tool.cli.app import main

if __name__ == "__main__":
    main()
