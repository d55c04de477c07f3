"""Opens stored models of format 1, and compares what the command makes of them with what the release made.

    python3 models.py CBF

For each file, `models/reports.json` has the macros of the release's C header. If the release decided the model, it also has
the facts and the one-step verdict of its `check --json`. The others have no ranges, or no verdict in any time.
"""

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

MODELS = Path(__file__).resolve().parent / "models"
EXIT_CODES = {"proved": 0, "refuted": 1}
# No share of this runs out, so the machine's speed decides nothing.
BUDGET = "1e7"


def differences(then, now, place):
    """Today's report may have more keys."""
    if isinstance(then, dict) and isinstance(now, dict):
        for key, value in then.items():
            yield from differences(value, now[key], f"{place}.{key}") if key in now else [f"{place}.{key} is gone"]
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        for index, (old, new) in enumerate(zip(then, now, strict=True)):
            yield from differences(old, new, f"{place}[{index}]")
    elif then != now:
        yield f"{place} was {then}, and is {now}"


def macros(command, model):
    with tempfile.TemporaryDirectory() as out:
        subprocess.run([command, "generate", model, "--target", "c", "--out", out], check=True, stdout=subprocess.DEVNULL)
        header = Path(out, f"{model.stem}.h").read_text()
    return dict(re.findall(r"^#define \w+_(STATES|INPUTS|BARRIERS|INPUT_LOW|INPUT_HIGH) (.*)", header, re.MULTILINE))


def main():
    command, reports = sys.argv[1], json.loads((MODELS / "reports.json").read_text())
    assert set(reports) == {path.relative_to(MODELS).as_posix() for path in MODELS.rglob("*.cbf")}
    faults = []
    for name, then in reports.items():
        now = {"header": macros(command, MODELS / name)}
        if "check" in then:
            arguments = [command, "check", MODELS / name, "--one-step", "--json", "--budget", BUDGET]
            # The timeout only ends a search that would never end.
            run = subprocess.run(arguments, stdout=subprocess.PIPE, text=True, timeout=1800)
            now["check"] = json.loads(run.stdout or "{}")
            faults += differences(EXIT_CODES[then["check"]["verdict"]], run.returncode, f"{name}: the exit code")
        faults += differences(then, now, name)
    if faults:
        sys.exit("\n".join(faults))


if __name__ == "__main__":
    main()
