#!/usr/bin/env bash
# Builds target/wheel/*.whl with pip. With the tests' profile and features, it takes most crates from `cargo test --workspace`.
set -euo pipefail
cd "$(dirname "$0")/../.."
rm -rf target/wheel
MATURIN_PEP517_ARGS="--profile dev --features reuse-test-build" \
    python3 -m pip wheel --quiet --no-deps --no-cache-dir --wheel-dir target/wheel .
