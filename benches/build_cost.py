"""The CPU time of the README's commands from nothing, beside a clean crate with one filter.

    python3 benches/build_cost.py [WORD ..]

Words choose the commands that hold one of them.
"""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from compile_cost import ROOT, shipped, user_crate

COMMANDS = (
    "cargo run --release --example paper",
    "cargo install --path cbf-cli --root target/installed",
    "pip wheel --no-deps --no-cache-dir --wheel-dir target/installed .",
    "cargo test --workspace",
)


def cpu_seconds(command: str, folder: Path) -> float:
    """With an empty build folder."""
    subprocess.run(["cargo", "fetch", "--quiet"], cwd=folder, check=True)
    with tempfile.TemporaryDirectory() as target:
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        environment = os.environ | {"CARGO_TARGET_DIR": target}
        subprocess.run(command.split(), cwd=folder, env=environment, check=True, capture_output=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        user_crate(Path(folder), shipped("examples/models/jankovic.cbf"))
        one_filter = cpu_seconds("cargo build --release", Path(folder))
    print(f"| Command | CPU (s) | Over one filter |\n|---|---|---|\n| A clean crate with one filter | {one_filter:.0f} | 1 |")
    for command in COMMANDS:
        if sys.argv[1:] and not any(word in command for word in sys.argv[1:]):
            continue
        seconds = cpu_seconds(command, ROOT)
        print(f"| `{command}` | {seconds:.0f} | {seconds / one_filter:.1f} |", flush=True)


if __name__ == "__main__":
    main()
