#!/usr/bin/env bash
# Installs the wheel from build.sh into a fresh environment that has no compiler on its path, and tests it there.
# Needs `unshare` and `ip`, and root for the network namespace.
set -euo pipefail
cd "$(dirname "$0")/../.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
wheel=$(echo target/wheel/*.whl)
python3 -m venv "$work/env"
install() { "$work/env/bin/pip" install --quiet --no-compile --disable-pip-version-check "$@"; }
alone=(env PATH="$work/env/bin" PYTHONPYCACHEPREFIX="$work/bytecode")
pytest=("${alone[@]}" python -m pytest --quiet -p no:cacheprovider)

install "$wheel"
"${alone[@]}" python tests/python/manual.py
install "$wheel[gymnasium,ros,sympy]" mypy pytest
"${alone[@]}" python tests/python/manual.py --extras
"${pytest[@]}" tests/python --ignore tests/python/ros
# ROS looks for its peers by multicast, so it gets a network with nothing but loopback.
unshare --net sh -c 'ip link set lo up && "$@"' - "${pytest[@]}" tests/python/ros

"${alone[@]}" mypy --strict --ignore-missing-imports --cache-dir "$work/mypy" cbf-python/sdcbf examples/python
(cd "$work" && "${alone[@]}" python -m mypy.stubtest --concise sdcbf._native)
