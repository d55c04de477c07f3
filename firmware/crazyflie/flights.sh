#!/usr/bin/env bash
# Flies the generated logic on crazyflow's identified vehicles, and prints a table. It exits with 0 only if every
# flight stays within the box, reaches its height and lands. The arguments go to flights/fly.py: try --help.
# Needs a C compiler and Python 3.11. The first run installs crazyflow, which takes 1.3 GB.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
out=$(dirname "$here")/target/flights
mkdir -p "$out"

[ -x "$out/venv/bin/pip" ] || python3 -m venv "$out/venv"
"$out/venv/bin/pip" install --quiet --no-compile 'crazyflow==0.4.*' matplotlib

cp "${MODEL:-$here/lagged_box.cbf}" "$out/fence.cbf"
${CBF:-cargo run --quiet --manifest-path "$here/../../Cargo.toml" -p cbf-cli --} generate "$out/fence.cbf" --target crazyflie --out "$out/fence" > /dev/null
cargo build --quiet --release --manifest-path "$out/fence/Cargo.toml" --target-dir "$out/build"
cc -std=c99 -O2 -Wall -Wextra -Wpedantic -Werror -shared -fPIC "-I$out/fence" "$here/flights/bridge.c" \
    "$out/build/release/libfence.a" -lm -o "$out/bridge.so"
"$out/venv/bin/python" "$here/flights/fly.py" "$out/bridge.so" "$@"
