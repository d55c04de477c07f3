"""The `cbf` command."""

import signal
import sys

from . import _native


def main() -> int:
    """Runs the command on this process's arguments."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.command(sys.argv[1:], False)


if __name__ == "__main__":
    sys.exit(main())
