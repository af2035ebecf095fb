# This workflow passes actionlint, but has not yet run on GitHub.
name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - run: .ci/run
      - run: scripts/check-snippets.sh target/release/cryptrod

  api:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
        with:
          # The API is compared with the released commit.
          fetch-depth: 0
      - run: scripts/check-api.sh
      - run: cargo clippy --locked --package cryptrod --lib --no-default-features -- -D warnings
      # A dependent program has none of our profiles. This is how its debug build compiles the generated code.
      - run: cargo build --locked --package cryptrod-kernels --config profile.dev.opt-level=0 --config profile.dev.debug=true

  neon:
    runs-on: ubuntu-24.04
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
      - run: rustup target add aarch64-unknown-linux-gnu
      - run: scripts/check-neon.sh

  build:
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - run: cargo build --release --locked --package cryptrod
      # These need no graphics adapter.
      - run: cargo test --release --locked --package cryptrod --test instruction_set --test reference_path
