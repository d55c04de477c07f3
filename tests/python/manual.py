"""Runs the Python examples of the README and the manual, in order, in an empty folder.

Without --extras it leaves out those that import more than NumPy.
"""

import doctest
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile

import sdcbf
from models import ROOT

assert not any(map(shutil.which, ["cargo", "rustc", "cc", "gcc", "clang"])), "a compiler is on the path"
assert doctest.testmod(sdcbf) == (0, 3)

command = re.search(r"^pip install \..*\n(python .*)\n```", (ROOT / "README.md").read_text(), re.MULTILINE)[1]
assert "CERTIFIED: 1" in subprocess.check_output(shlex.split(command), cwd=ROOT, text=True)

blocks, names = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL), {}
chosen = [block for block in blocks if "--extras" in sys.argv or not re.search("import (sympy|gymnasium)", block)]
with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    subprocess.run(["cbf", "new", "cart"], check=True, stdout=subprocess.DEVNULL)
    for block in chosen:
        exec(block, names)
assert len(chosen) >= 4
print(f"{len(chosen)} of the manual's {len(blocks)} examples ran.")
