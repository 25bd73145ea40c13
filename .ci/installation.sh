#!/usr/bin/env bash
# Installs the last commit in each of three ways, and runs the demo outside the checkout.
set -euo pipefail

checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
# The three share what they can, and none is optimised.
export CARGO_TARGET_DIR="${CARGO_TARGET_DIR:-$scratch/target}"

git init --quiet source
git -C source pull --quiet "$checkout" HEAD

try() {
    printf '\n== %s\n' "$1"
    mkdir "$scratch/demo-$1"
    cd "$scratch/demo-$1"
    "$scratch/$1/bin/sagrada" demo
    timeout 60 "$scratch/$1/bin/sagrada" view sagrada-demo --no-browser 2>said &
    until grep -q http said; do kill -0 $! && sleep 0.2; done
    # Without its page it would serve an empty script.
    test "$(curl --silent --fail "$(grep -o 'http://[^ ]*' said)page/app.js" | wc -c)" -gt 100000
    kill $!
    cd "$scratch"
}

cargo install --quiet --debug --locked --root git --git "file://$scratch/source" sagrada
try git

# The crates are not in a registry yet, so each stands in for itself.
(cd source && cargo package --quiet --workspace --no-verify --target-dir ../packaged)
mkdir crates unpacked
patches=()
for crate in packaged/package/sagrada-*.crate; do
    tar xzf "$crate" -C unpacked
    folder=$(basename "$crate" .crate)
    case ${folder%-*} in
        sagrada) top=$folder ;;
        sagrada-capi | sagrada-python) ;;
        *) patches+=(--config "patch.crates-io.${folder%-*}.path='$scratch/unpacked/$folder'") ;;
    esac
done
cargo install --quiet --debug --root crates --path "unpacked/$top" "${patches[@]}"
try crates

python3 -m venv wheel
MATURIN_PEP517_ARGS="--profile dev" wheel/bin/pip wheel --quiet --no-deps "git+file://$scratch/source"
wheel/bin/pip install --quiet sagrada-*-abi3-*.whl
try wheel
