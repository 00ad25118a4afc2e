#!/usr/bin/env bash
# Installs the last commit in each way that a user would, outside the checkout, and measures the
# `abkt` pair with each: a wheel, pip on the git URL, cargo on the git URL, and `cargo package`.
#
# Needs SEISMISFIT_DATA. It builds without optimisation, which is several times quicker.
set -euo pipefail

root=$(git -C "$(dirname "$0")" rev-parse --show-toplevel)
commit=$(git -C "$root" rev-parse HEAD)
data=$(cd "${SEISMISFIT_DATA:?name the folder that holds abkt_predicted.npy}" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$work/target} MATURIN_PEP517_ARGS="--profile dev"
export CARGO_PROFILE_DEV_OPT_LEVEL=0 CARGO_INCREMENTAL=0
cd "$work"
git clone --quiet --no-checkout "$root" clone
git -C clone checkout --quiet -B checked "$commit"
url=file://$work/clone

# Takes a label and a command that prints the pair's traveltime misfit.
expected=21.75395233
check() {
    local value
    value=$("${@:2}")
    echo "$1: $value"
    awk -v a="$value" -v b="$expected" 'BEGIN { exit !(a / b > 0.9999 && a / b < 1.0001) }' ||
        { echo "expected $expected" >&2; exit 1; }
}

cat >measure.py <<'END'
import sys
from importlib import resources

import numpy as np
import seismisfit as sm

assert all((resources.files(sm) / name).is_file() for name in ("py.typed", "_catalog.pyi"))
predicted, observed = (np.load(f"{sys.argv[1]}/abkt_{s}.npy") for s in ("predicted", "observed"))
print(sm.Traveltime().evaluate(predicted, observed, 1.0))
END
with_pip() {
    python3 -m venv "$1"
    "$1/bin/pip" install --quiet "$2"
    check "$1" "$1/bin/python" measure.py "$data"
}

cat >measure.rs <<'END'
use seismisfit::{Misfit, Traveltime};

/// The `f64` samples of a version 1 `.npy` file.
fn read(side: &str) -> std::io::Result<Vec<f64>> {
    let folder = std::env::args().nth(1).unwrap_or_default();
    let bytes = std::fs::read(format!("{folder}/abkt_{side}.npy"))?;
    let start = 10 + usize::from(u16::from_le_bytes([bytes[8], bytes[9]]));
    Ok(bytes[start..].as_chunks().0.iter().map(|&sample| f64::from_le_bytes(sample)).collect())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("{}", Traveltime::new().evaluate(&read("predicted")?, &read("observed")?, 1.0)?);
    Ok(())
}
END
with_cargo() {
    cargo new --quiet --vcs none "$1"
    cp measure.rs "$1/src/main.rs"
    cargo add --quiet --manifest-path "$1/Cargo.toml" seismisfit "${@:2}"
    check "$1" cargo run --quiet --manifest-path "$1/Cargo.toml" -- "$data"
}

python3 -m venv builder
builder/bin/pip wheel --quiet --no-deps --wheel-dir dist clone/bindings/python
with_pip wheel dist/seismisfit-*-abi3-*.whl
with_pip pip-git "git+$url#subdirectory=bindings/python"

with_cargo cargo-git --git "$url"
cargo package --quiet --no-verify --manifest-path clone/Cargo.toml --package seismisfit \
    --target-dir packaged
tar -xzf packaged/package/seismisfit-*.crate
with_cargo cargo-package --path seismisfit-*/
