#!/usr/bin/env bash
# Builds target/wheel/*.whl from a git URL, as pip does for a user. The tests' profile saves most of the time.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
"$root/tests/snapshot.sh" "$work/repository"
rm -rf "$root/target/wheel"
CARGO_TARGET_DIR=$root/target MATURIN_PEP517_ARGS="--profile dev" \
    python3 -m pip wheel --quiet --no-deps --no-cache-dir --wheel-dir "$root/target/wheel" "git+file://$work/repository"
