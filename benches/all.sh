#!/usr/bin/env bash
# Reruns every benchmark of docs/performance.md beside its peer. It installs what they need.
set -euo pipefail
cd "$(dirname "$0")/.."

SAGRADA_TEST_DATA=$(realpath "${SAGRADA_TEST_DATA:?name the folder with the real data}")
export SAGRADA_TEST_DATA

source .ci/services.sh
source .ci/python.sh
install_missing libxerces-c-samples time
cargo build --release --locked
pip install --quiet --no-build-isolation --force-reinstall --no-deps .
npm --prefix web ci --ignore-scripts --no-audit --no-fund

section() {
    printf '\n## %s\n\n' "$*"
    "$@"
}

section cargo bench --quiet --bench description
section cargo bench --quiet --bench event_loop
section benches/event_files.py
section benches/alignment.py
section benches/millepede.py
section benches/geometry.py
section benches/bindings.py
section benches/tables.py
section cargo bench --quiet --bench rows
section env SAGRADA="$PWD/target/release/sagrada" npm --prefix web run --silent bench
section benches/limits.py
section benches/scale.py
section cargo bench --quiet --bench conditions -- sqlite postgres serve serve-large varnish
