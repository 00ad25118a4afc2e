#!/usr/bin/env bash
# Builds a wheel for any Linux from glibc 2.17 (CentOS 7) on, and any CPython from 3.10 on that has
# the GIL, into DIR, by default dist. Zig links against the old glibc, so no container is needed.
#
#     build_wheel.sh [DIR [MATURIN'S OPTIONS, such as --target aarch64-unknown-linux-gnu]]
set -euo pipefail

tools=$(mktemp -d)
trap 'rm -rf "$tools"' EXIT
python3 -m venv "$tools"
source "$tools/bin/activate"
pip install --quiet "maturin[zig]>=1.9.4,<2"
maturin build --manifest-path "$(dirname "$0")/Cargo.toml" --release --zig \
    --compatibility manylinux2014 --out "${1:-dist}" "${@:2}"
