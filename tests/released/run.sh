#!/usr/bin/env bash
# Runs the programs of the manual of release 14a5f40, and opens stored models, with today's code.
# `programs` and `models` hold files as users have them: never edit them.
# Needs cc, c++, cmake, make, and a python3 with sdcbf, gymnasium and sympy.
set -euo pipefail
cd "$(dirname "$0")"
root=$(cd ../.. && pwd)
models=$PWD/models/14a5f40
out=$(mktemp -d)
trap 'rm -rf "$out"' EXIT
[ -n "${CBF:-}" ] || cargo build --quiet -p cbf-cli
cbf=${CBF:-${CARGO_TARGET_DIR:-$root/target}/debug/cbf}
# Runs a command that must succeed and print $1.
prints() { "${@:2}" > "$out/said" && grep -qF "$1" "$out/said" || { echo "error: no \"$1\" from: ${*:2}" >&2; cat "$out/said" >&2; exit 1; }; }

python3 models.py "$cbf"

cp -r programs/* "$out"
cd "$out"
prints "Proved safe for all time" "$cbf" synthesize constraints.cbf --linear --max-barriers 4 --out safe.cbf

cd cmake
cp "$models/starter.cbf" cart.cbf
prints "Wrote cart/cart.h" "$cbf" generate cart.cbf --target c --out cart
cmake -S . -B build "-DCBF_COMMAND=$cbf" > /dev/null
cmake --build build > /dev/null
prints "Apply " build/robot

(cd cart && cargo build --quiet --release --offline --target-dir target)
cc -std=c99 -Wall -Wextra -Wpedantic -Werror -Icart ../main.c cart/target/release/libcart.a -lm -lpthread -ldl -o main
./main
python3 < ../with_ctypes.py

mkdir ../python && cd ../python
cp "$models/starter.cbf" cart.cbf
python3 ../with_package.py > /dev/null

cd ../rust
mkdir models
cp "$models/cart.cbf" models
cp "$root/Cargo.lock" .
{
    printf '[package]\nname = "stranger"\nedition = "2024"\n[build-dependencies]\ncbf-codegen.path = "%s"\n[dependencies]\n' "$root/cbf-codegen"
    for crate in cbf-{macros,reference,runtime,sim}; do echo "$crate.path = '$root/$crate'"; done
} > Cargo.toml
CARGO_PROFILE_DEV_DEBUG=false cargo build --quiet --target-dir "$root/target/outside"
built=$root/target/outside/debug
"$built/readme"
"$built/reference"
"$built/simulation"
prints "wall falls short by" "$built/uncertified"
prints "Certified: apply -0.40" "$built/build_script"
prints "The trolley stopped at p = 0.99." "$built/tutorial_1"
prints "Certified, outside: true, proved: false" "$built/tutorial_1"
prints "Certified, slowed by the first rock: true" "$built/tutorial_2"
echo "The release's programs and the stored models work with today's code."
