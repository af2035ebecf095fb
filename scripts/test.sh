#!/usr/bin/env bash
# Runs all the tests: those in Rust, and then those of the Python wheel. With arguments, which go to `cargo test`, it
# runs only the first.
#
# The shader tests need an adapter and never skip. Without one, this installs lavapipe, the Vulkan driver
# that runs on the CPU.
set -euo pipefail
cd "$(dirname "$0")/.."

# Without this folder the driver prints an error each time that it starts.
export XDG_RUNTIME_DIR=${XDG_RUNTIME_DIR:-${TMPDIR:-/tmp}}

target=${CARGO_TARGET_DIR:-target}

cargo test --release --locked --no-run "$@"

devices=$("$target/release/cryptrod" devices)
if [[ $devices == *"gpu   not available"* ]]; then
    if ! command -v apt-get >/dev/null; then
        echo "$devices" >&2
        echo "The tests need a graphics adapter. Install your GPU's driver, or Mesa's lavapipe." >&2
        exit 1
    fi
    scripts/apt-install.sh libvulkan1 mesa-vulkan-drivers
fi

cargo test --release --locked "$@"
[[ $# == 0 ]] || exit 0

scripts/python-tools.sh "$target/venv"
scripts/install-chromium.sh
command -v pdftoppm >/dev/null || scripts/apt-install.sh poppler-utils
rm -rf "$target/wheels"
"$target/venv/bin/maturin" build --release --features after-tests --auditwheel skip --out "$target/wheels"
"$target/venv/bin/pip" install --quiet --no-deps --force-reinstall "$target"/wheels/*.whl
MPLBACKEND=Agg "$target/venv/bin/pytest" --quiet --numprocesses auto --maxprocesses 4 --dist worksteal
scripts/check-least-versions.sh "$target/venv/bin/python" "$target/least-versions"
