#!/usr/bin/env bash
# Times three clean builds of each commit named, one after another: a new crate that calls `Lawi` and
# `Awi` in `f32`, the README's example, and the tests. Nothing is downloaded while the clock runs.
#
#     benches/build_times.sh 6842332 HEAD
set -euo pipefail

root=$(git -C "$(dirname "$0")" rev-parse --show-toplevel)
work=${WORK:-$(mktemp -d)}
[[ -n ${WORK:-} ]] || trap 'rm -rf "$work"' EXIT
export CARGO_INCREMENTAL=0

timed() {
    local TIMEFORMAT="| $commit | $1 | %0R | %0U |"
    cargo fetch --quiet
    time cargo "${@:2}" --quiet --timings
}

echo "| commit | build | seconds | of processor time |"
echo "|---|---|--:|--:|"
for commit in "$@"; do
    clone=$work/$commit/seismisfit stranger=$work/$commit/stranger
    git clone --quiet --no-checkout "$root" "$clone"
    git -C "$clone" checkout --quiet "$(git -C "$root" rev-parse "$commit")"
    cargo new --quiet --vcs none "$stranger"
    cd "$stranger"
    cargo add --quiet seismisfit --path "$clone"
    cat >src/main.rs <<'END'
use seismisfit::{Awi, Lawi, Misfit};

fn main() -> seismisfit::Result<()> {
    let [p, d] = [0.0, 1.0].map(|phase| Vec::from_iter((0..999).map(|i| (i as f32 + phase).sin())));
    println!("{:?}", Lawi::new(0.25)?.adjoint_source(&p, &d, 0.004)?);
    println!("{:?}", Awi::new().adjoint_source(&p, &d, 0.004)?);
    Ok(())
}
END
    timed "a crate that uses it" build --release
    cd "$clone"
    timed "the README's example" build --release --example cycle_skipping
    timed "the tests" test --no-run
done
