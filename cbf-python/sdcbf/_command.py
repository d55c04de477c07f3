"""Long work, as the `cbf` command in a child process.

So its results are the command's own, Ctrl-C ends it at once and whole, and it works after a fork.
"""

import os
import queue
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from ._errors import ModelError
from ._progress import Progress, viewer

_MARK = "\x1f"


def _forward(stream: IO[str], lines: "queue.SimpleQueue[str | None]") -> None:
    with stream:
        for line in stream:
            lines.put(line)
    lines.put(None)


def _follow(stream: IO[str], progress: Progress) -> str:
    """Shows progress until the stream ends, and returns its other lines."""
    lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()
    threading.Thread(target=_forward, args=(stream, lines), daemon=True).start()
    display = viewer(progress)
    doing = "starting"
    complaints: list[str] = []
    try:
        while True:
            try:
                line = lines.get(timeout=0.1)
            except queue.Empty:
                line = ""
            if line is None:
                return "".join(complaints).strip()
            if line.startswith(_MARK):
                doing = line[1:].rstrip()
                if callable(progress):
                    progress(doing)
            else:
                complaints.append(line)
            if display:
                display.show(doing)
    finally:
        if display:
            display.clear()


def _flag(name: str, value: Any) -> list[str]:
    flag = "--" + name.replace("_", "-")
    return [] if value is None or value is False else [flag] if value is True else [f"{flag}={value}"]


@dataclass(frozen=True)
class Desk:
    """A temporary folder that holds a model."""

    folder: Path
    model: str

    def run(self, command: str, progress: Progress, **flags: Any) -> tuple[int, str]:
        """Returns the exit status and the output, unless that is an error."""
        arguments = [command, self.model, *(word for own in flags.items() for word in _flag(*own))]
        # The child must find this package, however the parent did.
        paths = os.pathsep.join(os.path.abspath(path) for path in sys.path)
        with tempfile.TemporaryFile("w+", encoding="utf-8") as output:
            child = subprocess.Popen(
                [sys.executable, "-m", "sdcbf._child", *arguments],
                cwd=self.folder,
                env={**os.environ, "PYTHONPATH": paths, "NO_COLOR": "1"},
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=subprocess.PIPE,
                encoding="utf-8",
                errors="replace",
                start_new_session=True,
            )
            assert child.stdin and child.stderr
            try:
                complaints, status = _follow(child.stderr, progress), child.wait()
            finally:
                # Unlike a kill, this lets the command leave its files whole.
                child.terminate()
                child.stdin.close()
                child.wait()
            output.seek(0)
            said = output.read().strip()
        if status == 2:
            raise ModelError(complaints.partition("\n\nFor more information")[0])
        if status not in (0, 1, 3) or not said:
            raise RuntimeError(f"`cbf {command}` ended with status {status}\n{complaints}".strip())
        return status, said


@contextmanager
def desk(text: str, name: str) -> Iterator[Desk]:
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / f"{name}.cbf").write_bytes(text.encode())
        yield Desk(Path(folder), f"{name}.cbf")
