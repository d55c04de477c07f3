#!/usr/bin/env bash
# Tests the generated logic on the host, tick by tick. Needs a C compiler.
set -euo pipefail
cd "$(dirname "$0")"
out=$(dirname "$PWD")/target/crazyflie
mkdir -p "$out"
flags=(-std=c99 -O2 -Wall -Wextra -Wpedantic -Werror "-I$out/fence")

# Both models must compile as the firmware demands. The recommended one comes last, and is tested.
for model in paper_box lagged_box; do
    cp $model.cbf "$out/fence.cbf"
    cargo run --quiet --manifest-path ../../Cargo.toml -p cbf-cli -- generate "$out/fence.cbf" --target crazyflie --out "$out/fence" > /dev/null
    cc "${flags[@]}" -Wdouble-promotion -c "$out/fence/fence_flight.c" -o "$out/flight.o"
done
cargo build --quiet --release --manifest-path "$out/fence/Cargo.toml" --target-dir "$out/build"
cc "${flags[@]}" modes.c "$out/flight.o" "$out/build/release/libfence.a" -lm -lpthread -ldl -o "$out/modes"
"$out/modes"
echo "The flight logic passes."
