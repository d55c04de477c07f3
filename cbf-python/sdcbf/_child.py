"""Runs the `cbf` command for `_command.py`. It ends when its standard input does, so it never outlives its parent."""

import os
import sys
import threading

from . import _native


def _wait_for_parent() -> None:
    os.read(0, 1)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_wait_for_parent, daemon=True).start()
    os._exit(_native.command(sys.argv[1:], True))
