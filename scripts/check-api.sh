#!/usr/bin/env bash
# Fails if the library's public API, with its default features, would break a user of the last release.
#
# The first run compiles cargo-semver-checks into the target folder, unless it is on the path.
set -euo pipefail
cd "$(dirname "$0")/.."

released=f631b8d
target=$(realpath -m "${CARGO_TARGET_DIR:-target}")
PATH=$PATH:$target/tools/bin

if ! command -v cargo-semver-checks >/dev/null; then
    # Optimising it would cost more than it could ever save.
    CARGO_INCREMENTAL=0 cargo install --quiet --locked --debug --root "$target/tools" cargo-semver-checks@0.51.0 \
        --config profile.dev.debug=false --config 'profile.dev.package."*".opt-level=0'
fi

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
if ! git cat-file -e "$released^{commit}" 2>/dev/null; then
    echo "This clone lacks the released commit $released; get it with: git fetch --unshallow" >&2
    exit 1
fi
mkdir "$scratch/released"
git archive "$released" | tar -x -C "$scratch/released"

# Left to itself, the tool would check every dependency twice more. Here both descriptions share the target folder.
# Only rustdoc may see the variable that unlocks JSON, or the build scripts would run again.
printf '#!/bin/sh\nRUSTC_BOOTSTRAP=1 exec rustdoc "$@"\n' >"$scratch/rustdoc"
chmod +x "$scratch/rustdoc"
describe() {
    RUSTDOC=$scratch/rustdoc cargo rustdoc --quiet --locked --lib --target-dir "$target" \
        --manifest-path "$1/Cargo.toml" -- -Z unstable-options --output-format json \
        --document-private-items --document-hidden-items --cap-lints allow
    mv "$target/doc/cryptrod.json" "$scratch/$2.json"
}
describe "$scratch/released" released
describe . current
cargo-semver-checks semver-checks --release-type minor \
    --baseline-rustdoc "$scratch/released.json" --current-rustdoc "$scratch/current.json"
