#!/usr/bin/env bash
# Builds and runs what was written against each release, and opens its model files, with today's code.
# Each folder here is named after a release's commit and holds files as they were then: never edit them.
# Needs cc, and a python3 with numpy.
set -euo pipefail
cd "$(dirname "$0")"
root=$(cd ../.. && pwd)
out=$(mktemp -d)
trap 'rm -rf "$out"' EXIT
[ -n "${CBF:-}" ] || cargo build --quiet -p cbf-cli
cbf=${CBF:-${CARGO_TARGET_DIR:-$root/target}/debug/cbf}

for release in "$PWD"/*/; do
    python3 models.py "$cbf" "$release"

    for name in cart awkward-names; do
        "$cbf" generate "$release/models/$name.cbf" --target c --out "$out/$name" > /dev/null
        (cd "$out/$name" && cargo build --quiet --release --offline --target-dir target)
    done
    # With today's headers, and with the release's own, as an object that was compiled then.
    for headers in "-I$out/cart -I$out/awkward-names" "-I$release/headers"; do
        cc -std=c99 -Wall -Wextra -Wpedantic -Werror -fstack-protector-all $headers "$release/caller.c" \
            "$out"/*/target/release/*.a -lm -lpthread -ldl -o "$out/caller"
        "$out/caller"
    done
    PYTHONPATH=$out/cart:$out/awkward-names python3 -B "$release/caller.py"

    # A simulator around the Crazyflie logic, which must still keep its vehicle in the box and land it.
    mkdir -p "$out/flight"
    cp "$release/models/lagged_box.cbf" "$out/flight/fence.cbf"
    "$cbf" generate "$out/flight/fence.cbf" --target crazyflie --out "$out/flight/fence" > /dev/null
    (cd "$out/flight/fence" && cargo build --quiet --release --offline --target-dir target &&
        cc -std=c99 -O2 -I. "$release"/flight/*.c fence_flight.c target/release/libfence.a -lm -lpthread -ldl -o fly && ./fly)

    rm -rf "$out/rust"
    cp -r "$release/rust" "$out/rust"
    cp -r "$release/models" "$root/Cargo.lock" "$out/rust"
    {
        printf '[package]\nname = "stranger"\nedition = "2024"\n[build-dependencies]\ncbf-codegen.path = "%s"\n[dependencies]\n' "$root/cbf-codegen"
        for crate in cbf-{macros,reference,runtime,sim}; do echo "$crate.path = '$root/$crate'"; done
    } > "$out/rust/Cargo.toml"
    for program in stranger $(basename -s .rs "$release"/rust/src/bin/*.rs); do
        CARGO_PROFILE_DEV_DEBUG=false cargo run --quiet --manifest-path "$out/rust/Cargo.toml" --target-dir "$root/target/outside" --bin "$program" > /dev/null
    done
done
echo "Every release's callers and model files work with today's code."
