#!/usr/bin/env bash
# Tests the generated mode logic on the host, and flies both models in simulation. Needs a C compiler.
set -euo pipefail
cd "$(dirname "$0")"
out=$(dirname "$PWD")/target/crazyflie
mkdir -p "$out"

for model in paper_box lagged_box; do
    cp $model.cbf "$out/fence.cbf"
    cargo run --quiet --manifest-path ../../Cargo.toml -p cbf-cli -- generate "$out/fence.cbf" --target crazyflie --out "$out/fence" > /dev/null
    cargo build --quiet --release --manifest-path "$out/fence/Cargo.toml" --target-dir "$out/build"
    flags=(-std=c99 -O2 -Wall -Wextra -Wpedantic -Werror "-I$out/fence")
    cc "${flags[@]}" -Wdouble-promotion -c "$out/fence/fence_flight.c" -o "$out/flight.o"
    libraries=("$out/flight.o" "$out/build/release/libfence.a" -lm -lpthread -ldl)
    cc "${flags[@]}" modes.c "${libraries[@]}" -o "$out/modes"
    cc "${flags[@]}" fly.c vehicle.c "${libraries[@]}" -o "$out/fly"
    "$out/modes"
    echo "$model.cbf"
    # The paper's model is flown for the record. Only the recommended one must stay inside.
    "$out/fly" || [ $model = paper_box ]
done
