#!/usr/bin/env bash
# Tests the generated logic on the host, tick by tick. Needs a C compiler.
set -euo pipefail
cd "$(dirname "$0")"
out=$(dirname "$PWD")/target/crazyflie
mkdir -p "$out"
flags=(-std=c99 -O2 -Wall -Wextra -Wpedantic -Werror "-I$out/fence")

# Builds the model on the standard input as the firmware demands, and with a flag for the C compiler runs its tests.
build() {
    cat > "$out/fence.cbf"
    ${CBF:-cargo run --quiet --manifest-path ../../Cargo.toml -p cbf-cli --} generate "$out/fence.cbf" --target crazyflie --out "$out/fence" > /dev/null
    cc "${flags[@]}" -Wdouble-promotion -c "$out/fence/fence_flight.c" -o "$out/flight.o"
    [ -n "${1:-}" ] || return 0
    cargo build --quiet --release --manifest-path "$out/fence/Cargo.toml" --target-dir "$out/build"
    cc "${flags[@]}" "$@" modes.c "$out/flight.o" "$out/build/release/libfence.a" -lm -lpthread -ldl -o "$out/modes"
    "$out/modes"
}

build < paper_box.cbf
# The east wall has a rate, and the north wall closes in with the time.
sed 's/^period/rates = [x_max = -0.01], period/; s/north = y_max - y/north = y_max - 0.01*t - y/' lagged_box.cbf | build -DMOVING
build -DSTILL < lagged_box.cbf
echo "The flight logic passes."
