#!/usr/bin/env bash
# Builds two generated libraries away from the checkout, and calls them from C, C++ and Python.
# Needs cc, c++, and a python3 with numpy, mypy and ruff.
set -euo pipefail
cd "$(dirname "$0")"
out=$(mktemp -d)
trap 'rm -rf "$out"' EXIT

for model in ../../examples/build_script/models/cart.cbf awkward-names.cbf; do
    folder=$out/$(basename "$model" .cbf)
    cargo run --quiet -p cbf-cli -- generate "$model" --target c --out "$folder" > /dev/null
    (cd "$folder" && cargo build --quiet --release --offline --target-dir target && cargo clippy --quiet --offline --target-dir target -- -D warnings)
done

folders=("$out/cart" "$out/awkward-names")
built=("${folders[@]/%//target/release}")
flags=(-Wall -Wextra -Wpedantic -Werror "${folders[@]/#/-I}")
cc -std=c99 "${flags[@]}" caller.c "${built[0]}/libcart.a" "${built[1]}/libawkward_names.a" -lm -lpthread -ldl -o "$out/static"
c++ -std=c++11 "${flags[@]}" -x c++ caller.c "${built[@]/#/-L}" -lcart -lawkward_names -o "$out/shared"
"$out/static"
LD_LIBRARY_PATH=${built[0]}:${built[1]} "$out/shared"

export PYTHONPATH=${folders[0]}:${folders[1]} MYPYPATH=${folders[0]}:${folders[1]}
python3 caller.py
# The manual's examples.
example() { sed -n "/^\`\`\`$1\$/,/^\`\`\`\$/{//!p}" ../../docs/c-and-python.md; }
example c | cc -std=c99 "${flags[@]}" -x c - -x none "${built[0]}/libcart.a" -lm -lpthread -ldl -o "$out/manual"
"$out/manual"
example python > "$out/manual.py"
test -s "$out/manual.py"
python3 "$out/manual.py"

python3 -m mypy --strict --cache-dir "$out/mypy" caller.py "$out"/*/*.py
python3 -m ruff check --no-cache --config ../../ruff.toml "$out"/*/*.py
