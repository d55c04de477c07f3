#!/usr/bin/env bash
# Builds generated libraries away from the checkout, and calls them from C, C++ and Python.
# Needs cc, c++, cmake, make, ninja, and a python3 with numpy, mypy, ruff and sdcbf.
set -euo pipefail
cd "$(dirname "$0")"
out=$(mktemp -d)
trap 'rm -rf "$out"' EXIT
[ -n "${CBF:-}" ] || cargo build --quiet -p cbf-cli
CBF=${CBF:-${CARGO_TARGET_DIR:-$PWD/../../target}/debug/cbf}
cbf() { "$CBF" "$@" > /dev/null; }
# Runs a command that must fail and say $1.
refused() { ! "${@:2}" > "$out/said" 2>&1 && grep -q "$1" "$out/said" || { echo "error: no refusal from: ${*:2}" >&2; exit 1; }; }

cart=../../examples/build_script/models/cart.cbf
python3 names.py "$CBF" $cart

folders=()
for model in $cart awkward-names.cbf far.cbf ../../examples/textbook/crowd.cbf ../models/remembering.cbf ../../benches/manoeuvres/berth.cbf; do
    folder=$out/$(basename "$model" .cbf)
    folders+=("$folder")
    cbf generate "$model" --target c --out "$folder"
    (cd "$folder" && cargo build --quiet --release --offline --target-dir target && cargo clippy --quiet --offline --target-dir target -- -D warnings)
done

built=("${folders[@]/%//target/release}")
flags=(-Wall -Wextra -Wpedantic -Werror "${folders[@]/#/-I}")
static=("$out"/*/target/release/*.a -lm -lpthread -ldl)
cc -std=c99 "${flags[@]}" caller.c "${static[@]}" -o "$out/static"
c++ -std=c++11 "${flags[@]}" -x c++ caller.c "${built[@]/#/-L}" -lcart -lawkward_names -lfar -lremembering -lberth -o "$out/shared"
cc -std=c99 "${flags[@]}" -ffast-math fast_math.c "${static[@]}" -o "$out/fast_math"
"$out/static"
LD_LIBRARY_PATH=$(IFS=:; echo "${built[*]}") "$out/shared"
"$out/fast_math"
c++ -std=c++11 "${flags[@]}" -Wshadow -Wconversion -fno-exceptions caller.cpp "${static[@]}" -o "$out/typed_caller"
"$out/typed_caller"

# A caller that declares a function for itself knows neither the fingerprint nor the outcome's size, and must not link.
for function in run_filter filter filter_with admits admits_with barriers declared_settings; do
    refused "undefined reference" cc -x c - -x none "${static[@]}" -o "$out/blind" <<< "int cart_$function(void); int main(void) { return cart_$function(); }"
done

refused only_through_a_run cc "${flags[@]}" -fsyntax-only -x c - <<< $'#include "remembering.h"\nint main(void) { return remembering_filter(0, 0, 0, 0); }'
refused "only through a Run" c++ "${flags[@]}" -fsyntax-only -x c++ - <<< $'#include "remembering.hpp"\nint main() { cbf::remembering::filter({}, {}, cbf::remembering::Parameters()); }'

path=$(IFS=:; echo "${folders[*]}")
PYTHONPATH=$path python3 caller.py
PYTHONPATH=$path python3 wheel_agrees.py
# Each module by itself, and then a folder as a package.
mkdir "$out/typed"
cp "$out"/*/[a-z]*.py "$out/typed"
python3 -m mypy --strict --cache-dir "$out/mypy" "$out"/typed/*.py
python3 -m ruff check --no-cache --config ../../ruff.toml "$out"/{cart,awkward-names,far,crowd,remembering}/*.py

# The manual's examples, from where it says to run them.
example() { sed -n "/^\`\`\`$1\$/,/^\`\`\`\$/{//!p}" ../../docs/c.md; }
example c > "$out/manual.c"
cc -std=c99 "${flags[@]}" "$out/manual.c" "${static[@]}" -o "$out/manual"
"$out/manual"
example python > "$out/manual.py"
test -s "$out/manual.py"
(cd "$out" && python3 manual.py && python3 -m mypy --strict --cache-dir mypy manual.py)

# A changed model must not run on the library of the old one, nor the other way round.
cp -r "$out/cart" "$out/old"
sed 's/1 - p/0.5 - p/' $cart > "$out/cart.cbf"
cbf generate "$out/cart.cbf" --target c --out "$out/cart"
refused "another version of the model" python3 "$out/manual.py"
refused "undefined reference" cc "${flags[@]}" "$out/manual.c" "${static[@]}" -o "$out/manual"
(cd "$out/cart" && cargo build --quiet --release --offline --target-dir target)
refused "undefined reference" cc "-I$out/old" "$out/manual.c" "${static[@]}" -o "$out/manual"
refused "undefined symbol" env LD_LIBRARY_PATH="$(IFS=:; echo "${built[*]}")" "$out/shared"

# The manual's CMake project, in a folder whose name has a space.
project="$out/my robot"
mkdir "$project"
example cmake > "$project/CMakeLists.txt"
example cpp > "$project/main.cpp"
cbf new "$project/cart"
cbf generate "$project/cart.cbf" --target c --out "$project/cart"
# Make builds it by itself, and Ninja as a part of another, which has a file of the model's name too.
printf '%s\n' 'cmake_minimum_required(VERSION 3.16)' 'project(fleet CXX)' 'add_subdirectory("my robot" robot)' > "$out/CMakeLists.txt"
echo "not this one" > "$out/cart.cbf"
for generator in "Unix Makefiles" Ninja; do
    build=$out/$generator
    if [ "$generator" = Ninja ]; then top=$out robot=$build/robot/robot; else top=$project robot=$build/robot; fi
    cmake -S "$top" -B "$build" -G "$generator" "-DCBF_COMMAND=$CBF" > /dev/null
    rebuild() { cmake --build "$build" --parallel 2 > "$out/said" 2>&1 || { cat "$out/said" >&2; return 1; }; }
    rebuild
    "$robot"
    rebuild
    if grep -q 'Linking\|Building' "$out/said"; then echo "error: $generator built again with no change" >&2; exit 1; fi
    # With the wall behind the cart, the program's start is not admitted.
    sed -i 's/1 - p,/-1 - p,/' "$project/cart.cbf"
    rebuild
    refused "not admitted" "$robot"
    sed -i 's/-1 - p,/1 - q,/' "$project/cart.cbf"
    refused 'unknown name `q`' cmake --build "$build"
    sed -i 's/1 - q,/1 - p,/' "$project/cart.cbf"
done

# The outer project may name the model too, from where it stands, and so may the folder by itself.
sed -i '/CART_MODEL/d' "$project/CMakeLists.txt"
cmake "$build" "-DCART_MODEL=my robot/cart.cbf" > /dev/null
refused "no such file" cmake "$build" -DCART_MODEL=absent.cbf
cmake -S "$project/cart" -B "$out/alone" "-DCBF_COMMAND=$CBF" -DCART_MODEL=../cart.cbf > /dev/null
