#!/usr/bin/env bash
# Runs f32 filters on QEMU's STM32F405, from Rust and from C, and compares them with the host.
#
# Needs qemu-system-arm, arm-none-eabi-gcc with newlib, and `rustup target add thumbv7em-none-eabihf`.
# Without that target it uses Debian's rustc-web, cargo-web and rust-web-src.
set -euo pipefail
cd "$(dirname "$0")"
target=thumbv7em-none-eabihf
out=$PWD/target
models=(../examples/models/{jankovic,spring,quadcopter}.cbf ../tests/models/unicycle.cbf crazyflie/{lagged,synthesized,agile}_box.cbf)
models+=(../tests/models/{van_der_pol,faults/strong_input,quartic,kinked}.cbf ../examples/gallery/warehouse.cbf)

cbf() { ${CBF:-cargo run --quiet --manifest-path ../Cargo.toml -p cbf-cli --} "$@"; }
fail() { echo "error: $*" >&2; exit 1; }
emulate() {
    timeout 600 qemu-system-arm -M netduinoplus2 -display none -monitor none -serial none -icount shift=0 \
        -chardev "file,id=out,path=$2" -semihosting-config enable=on,target=native,chardev=out -kernel "$1"
}
if [ -d "$(rustc --print sysroot)/lib/rustlib/$target" ]; then
    cross=(env CARGO=cargo) flags=()
else
    cross=(env CARGO=/usr/bin/cargo RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1 CARGO_TARGET_THUMBV7EM_NONE_EABIHF_LINKER=arm-none-eabi-ld)
    flags=(-Zbuild-std=core)
fi

mkdir -p "$out/models" "$out/shared"
names=()
for model in "${models[@]}"; do
    name=$(basename "$model" .cbf)
    names+=("$name")
    { echo "precision = f32,"; grep -v '^precision' "$model"; } > "$out/models/$name.cbf"
    cbf generate "$out/models/$name.cbf" --target rust --out "$out/generated" > /dev/null
    cbf generate "$out/models/$name.cbf" --target c --out "$out/$name" > /dev/null
    # One build folder saves compiling `core` for each, and one date the runtime, of which each has a copy.
    ln -sfn "$out/shared" "$out/$name/target"
    diff -r "$out/${names[0]}/runtime" "$out/$name/runtime"
    (cd "$out/$name" && find runtime -type f -exec touch -r "../${names[0]}/{}" {} \;)
    "${cross[@]}" sh "$out/$name/firmware.sh" --quiet "${flags[@]}"
    object=$out/shared/${name}_m4f.o
    foreign=$(arm-none-eabi-nm --extern-only --defined-only "$object" | grep -v " ${name}_" || true)
    [ -z "$foreign" ] || fail "$name could replace symbols of the firmware: $foreign"
done

cargo run --quiet --release --target-dir "$out/host" > "$out/host.txt"
"${cross[@]}" sh -c '$CARGO "$@"' - build --quiet --release --target $target --target-dir "$out/shared" "${flags[@]}"
cp "$out/shared/$target/release/cbf-firmware" "$out/rust.elf"
arm-none-eabi-gcc -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16 -std=c11 -O2 -Wall -Wextra -Wdouble-promotion -Werror \
    "${names[@]/#/-I$out/}" c/cases.c c/processor.c "$out"/shared/*_m4f.o -nostartfiles -L. -Tc/link.ld -Wl,--gc-sections,-z,noexecstack -o "$out/c.elf"

echo "| Filter | Caller | Median instructions | Most instructions | Stated bound | Stack (bytes) | Flash (bytes) |"
echo "|---|---|---|---|---|---|---|"
excesses=()
for caller in rust c; do
    unwanted=$(arm-none-eabi-nm --demangle "$out/$caller.elf" | grep -Ei 'panic|unwind|alloc|__aeabi_(d|.*2d)|df[23]$' || true)
    [ -z "$unwanted" ] || fail "the $caller program links an allocator, panic machinery or f64 routines: $unwanted"
    emulate "$out/$caller.elf" "$out/$caller.txt"
    cmp <(grep -v '^cost' "$out/host.txt") <(grep -v '^cost' "$out/$caller.txt") || fail "answers from $caller differ from the host's"
    while read -r _ name median most stack; do
        header=$out/$name/$name.h
        symbol=$(awk -v name="${name}_filter" '$1 == "#define" && $2 == name { print $3 }' "$header")
        arm-none-eabi-ld --gc-sections -e "$symbol" "$out/shared/${name}_m4f.o" -o "$out/alone.elf"
        flash=$(arm-none-eabi-size "$out/alone.elf" | awk 'NR == 2 { print $1 + $2 }')
        bound=$(sed -n 's/.*does at most \([0-9]*\) units.*/\1/p' "$header")
        echo "| $name | $caller | $median | $most | $bound | $stack | $flash |"
        # The emulator's counts are exact, so the budgets can be tests.
        ((most <= bound)) || excesses+=("$name is over its stated bound")
        case $name in
            quadcopter) ((most <= 2500 && stack <= 512 && flash <= 12000)) ;;
            # The controller's task has 6,144 bytes, for its own frames too.
            agile_box) ((bound <= 110000 && stack <= 4600)) ;;
            unicycle | *_box) ((bound <= 50000 && stack <= 4600)) ;;
            # A run adds less than 400 bytes.
            warehouse) ((most <= 4300000 && stack <= 15600)) ;;
            kinked) ((stack <= 4600)) ;;
            *) ((bound <= 20000)) ;;
        esac || excesses+=("$name is over its budget")
    done < <(grep '^cost' "$out/$caller.txt")
done
((${#excesses[@]} == 0)) || fail "$(printf '%s; ' "${excesses[@]}")see the table above"
echo "$(grep -vc '^cost' "$out/host.txt") answers equal the host's bit for bit, from Rust and from C."
