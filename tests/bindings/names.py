"""Names a model for each header, library and module of this machine's compiler and Python, and looks for what it hides.

    python3 names.py CBF MODEL
"""

import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

COMMAND, MODEL = sys.argv[1], Path(sys.argv[2]).read_text()
ORDINARY = {"arm", "drone", "filter", "model", "platform", "robot", "system", "turtle"}


def compiler(*flags):
    """What the compiler says of a program that includes all of the standard library."""
    command = ["c++", *flags, "-pthread", "-x", "c++", "-"]
    return subprocess.run(command, input="#include <bits/stdc++.h>", capture_output=True, text=True, check=True).stderr


def files(name):
    """The folder's files, or None if the name is refused."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, f"{name}.cbf").write_text(MODEL)
        command = [COMMAND, "generate", f"{name}.cbf", "--target", "c", "--out", "out"]
        run = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        if run.returncode == 2 and "rename the model" in run.stderr:
            return None
        assert run.returncode == 0, run.stderr
        return {path.name for path in Path(folder, "out").iterdir()}


said = compiler("-M", "-H", "-v")
searched = {Path(folder).resolve() for folder in re.findall(r"^ (/\S+)$", said, re.MULTILINE)}
included = [Path(path) for path in re.findall(r"^\.+ (\S+\.h)$", said, re.MULTILINE)]
# The library includes the headers in `backward` by that folder's name.
headers = {path.stem for path in included if path.parent.resolve() in searched and path.parent.name != "backward"}
libraries = set(re.findall(r" -l(\w+)(?=\s)", compiler("-###")))
modules = {name for name in sys.stdlib_module_names if not name.startswith("_")}
assert {"limits", "features"} <= headers and {"c", "m"} <= libraries

names = sorted(headers | libraries | modules | ORDINARY)
with ThreadPoolExecutor(2) as pool:
    for name, written in zip(names, pool.map(files, names), strict=True):
        if written is None:
            assert name not in ORDINARY, f"{name} is refused"
        else:
            assert name not in headers | libraries, f"{name} hides a header or a library"
            assert not written & {f"{module.lower()}.py" for module in modules}, f"{name} hides a module"
print(f"None of {len(names)} names hides anything.")
