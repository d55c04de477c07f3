"""Opens a release's model files with today's command, and compares what it understands of them.

    python3 models.py CBF RELEASE_FOLDER

`reports.json` has that release's `check --json` for each file. Its wording, witnesses and counts are null, which any value
matches. A whole report is null if the model has no ranges to check.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any


def differences(then: Any, now: Any, place: str) -> Iterator[str]:
    """Today's report may have more keys."""
    if isinstance(then, dict) and isinstance(now, dict):
        for key, value in then.items():
            yield from differences(value, now[key], f"{place}.{key}") if key in now else [f"{place}.{key} is gone"]
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        for index, (old, new) in enumerate(zip(then, now, strict=True)):
            yield from differences(old, new, f"{place}[{index}]")
    elif then is not None and then != now and "undecided" not in (then, now):
        yield f"{place} was {then}, and is {now}"


def main() -> None:
    command, release = sys.argv[1], Path(sys.argv[2])
    faults: list[str] = []
    for name, then in json.loads((release / "reports.json").read_text()).items():
        model = release / "models" / name
        with tempfile.TemporaryDirectory() as out:
            subprocess.run([command, "generate", model, "--target", "c", "--out", out], check=True, stdout=subprocess.DEVNULL)
        run = subprocess.run([command, "check", model, "--json", "--budget", "0.5"], capture_output=True, text=True)
        if then is not None:
            now = json.loads(run.stdout)
            faults += differences(then, now, name)
            faults += differences({"proved": 0, "refuted": 1, "undecided": 3}[now["verdict"]], run.returncode, name)
    if faults:
        sys.exit("\n".join(faults))


if __name__ == "__main__":
    main()
