"""Runs the `cbf` command for `_command.py`. It ends when its standard input does, so it never outlives its parent."""

import os
import signal
import sys
import threading

from . import _native


def _wait_for_parent() -> None:
    os.read(0, 1)
    signal.raise_signal(signal.SIGTERM)


if __name__ == "__main__":
    # SIGTERM must end the command, even if the parent ignores or blocks it.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM])
    threading.Thread(target=_wait_for_parent, daemon=True).start()
    os._exit(_native.command(sys.argv[1:], True))
