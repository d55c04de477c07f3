"""Showing that long work goes on."""

import sys
import time
from collections.abc import Callable
from typing import Any, TypeAlias

Progress: TypeAlias = bool | Callable[[str], object] | None

_QUIET_SECONDS = 0.5
_WIDTH = 78


class Line:
    """Progress as one line of standard error, which is redrawn and then cleared."""

    def __init__(self) -> None:
        self.started, self.shown = time.monotonic(), ""

    def show(self, text: str) -> None:
        elapsed = time.monotonic() - self.started
        line = f"{elapsed:.0f} s  {text}"[:_WIDTH]
        if elapsed > _QUIET_SECONDS and line != self.shown:
            self._draw(line)

    def clear(self) -> None:
        if self.shown:
            self._draw("")

    def _draw(self, line: str) -> None:
        print(f"\r{line.ljust(len(self.shown))}", end="" if line else "\r", file=sys.stderr, flush=True)
        self.shown = line


class _Cell(Line):
    """The same as a notebook's output, where a carriage return would leave every line in the saved file."""

    handle: Any = None

    def _draw(self, line: str) -> None:
        content = {"text/plain": line} if line else {"text/plain": "", "text/html": ""}
        if self.handle is None:
            self.handle = sys.modules["IPython.display"].display(content, raw=True, display_id=True)
        else:
            self.handle.update(content, raw=True)
        self.shown = line


def viewer(progress: Progress) -> Line | None:
    if progress is not None and progress is not True:
        return None
    shell = sys.modules["IPython"].get_ipython() if "IPython.display" in sys.modules else None
    if hasattr(shell, "kernel"):
        return _Cell()
    return Line() if progress or (sys.stderr and sys.stderr.isatty()) else None
