"""The child that `launch` starts. It prints its port or an error, and stops when stdin closes."""

import os
import signal
import sys
import threading

from offline_tool.emulators import serve
from offline_tool.errors import D2DError


def _stop_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    signal.raise_signal(signal.SIGTERM)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        threading.Thread(target=_stop_with_parent, daemon=True).start()
        serve(sys.argv[1], lambda port: print(port, flush=True))
    except D2DError as error:
        print(f"error: {error}")
    except KeyboardInterrupt:
        pass


if __name__ == "__main__":
    main()
