#!/usr/bin/env bash
# Installs as a stranger would, away from the checkout: from a git URL, and from `cargo package`.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export CARGO_TARGET_DIR=$work/target CARGO_PROFILE_DEV_DEBUG=false CARGO_PROFILE_DEV_OPT_LEVEL=0
crates=(cbf-core cbf-runtime cbf-codegen cbf-macros cbf-sim cbf-verify cbf-reference cbf-synthesis cbf-robot cbf-cli)

mkdir "$work/packages"
"$root/tests/snapshot.sh" "$work/repository"
cd "$work/repository"
cargo package --quiet --no-verify "${crates[@]/#/--package=}"
patches=()
for crate in "${crates[@]}"; do
    tar -xzf "$CARGO_TARGET_DIR/package/$crate"-[0-9]*.crate -C "$work/packages"
    patches+=(--config "patch.crates-io.$crate.path='$(echo "$work/packages/$crate"-[0-9]*)'")
done

# Builds, lints and runs a crate that uses the macro and build.rs, with each of ours coming from $1.
use_libraries() {
    local source=$1
    shift
    rm -rf "$work/user"
    cp -r "$root/tests/stranger" "$work/user"
    cp -r "$root"/examples/build_script/{build.rs,models} "$work/user"
    cd "$work/user"
    cat > Cargo.toml <<MANIFEST
[package]
name = "stranger"
edition = "2021"
[dependencies]
cbf-macros = { $source }
cbf-runtime = { $source }
[build-dependencies]
cbf-codegen = { $source }
MANIFEST
    cargo run --quiet "$@"
    sed -i 's/gamma = 2/gama = 2/' models/cart.cbf
    (cargo build --quiet "$@" 2>&1 || true) | grep -q 'did you mean `gamma`'
    sed -i 's/gama = 2/gamma = 2/' models/cart.cbf
}

use_command() {
    rm -rf "$work/desk" && mkdir "$work/desk" && cd "$work/desk"
    cargo install --quiet --debug --root . "$@"
    bin/cbf new cart && bin/cbf check cart.cbf --budget 600 && bin/cbf simulate cart.cbf --out report && bin/cbf generate cart.cbf --target c --out cart
    cargo check --quiet --offline --manifest-path cart/Cargo.toml
}

use_libraries "git = 'file://$work/repository'"
cargo clippy --quiet -- -D warnings -D clippy::pedantic
RUSTDOCFLAGS=-Dwarnings cargo doc --quiet --no-deps --lib
grep -q 'ξ = 4 - 4\*p - 4\*v - u' "$CARGO_TARGET_DIR/doc/stranger/struct.Cart.html"
use_command --git "file://$work/repository" cbf-cli > /dev/null
use_libraries "version = '0.1'" "${patches[@]}"
use_command --path "$work"/packages/cbf-cli-* "${patches[@]}" > /dev/null
echo "The macro, build.rs and the command work from a git URL and from packages."
