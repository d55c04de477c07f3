#!/usr/bin/env bash
# Writes the synthesised models that ship: the README's cart and the paper's examples in this folder, and the Crazyflie's box.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# Takes the model, what to change in it, where the result goes, and any flags.
synthesize() {
    sed "$2" "$1" > "$work/constraints.cbf"
    cargo run --quiet --release --manifest-path "$root/Cargo.toml" -p cbf-cli -- synthesize "$work/constraints.cbf" --out "$work/result.cbf" "${@:4}"
    cp "$work/result.cbf" "$3"
}

cd "$root/examples"
synthesize models/cart.cbf '' synthesized/cart.cbf
synthesize models/jankovic.cbf '' synthesized/jankovic.cbf
# A range becomes a constraint, and the paper has none on the speed. Its own runs pass 2.
# A limit on the barriers asks for barriers alone, which is what the paper has.
for error in 05 10 15; do
    synthesize models/spring.cbf "s/x2 in -2..=2/x2 in -3..=3/; s/^state_error = 0.05/state_error = 0.$error/" "synthesized/spring_$error.cbf" --max-barriers 100
done
synthesize models/quadcopter.cbf '' synthesized/quadcopter_50.cbf --linear
synthesize models/quadcopter.cbf 's/^period = 0.02/period = 0.01/' synthesized/quadcopter_100.cbf --linear
cd ../firmware/crazyflie
synthesize box_constraints.cbf '' synthesized_box.cbf --linear --max-barriers 12
