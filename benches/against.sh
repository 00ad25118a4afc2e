#!/usr/bin/env bash
# Builds the `misfits` benchmark on an earlier commit and on this checkout, runs the two in turns, and
# prints each row's best time. A further argument is the regular expression that picks the rows.
#
#     benches/against.sh 6842332 "one thread|soft_dtw"
set -euo pipefail

root=$(git -C "$(dirname "$0")" rev-parse --show-toplevel)
work=${WORK:-$root/target/against}
then=$work/$1
[[ -d $then ]] || { mkdir -p "$then" && git -C "$root" archive "$1" | tar -x -C "$then"; }

build() {
    mkdir -p "$work/$1"
    cat >"$work/$1/Cargo.toml" <<END
workspace = {}
package = { name = "$1", edition = "2024" }
bin = [{ name = "$1", path = "$root/benches/misfits.rs" }]

[dependencies]
seismisfit = { path = "$2", default-features = false }
criterion = { version = "0.7", default-features = false }
rand = { version = "0.9", default-features = false }
rand_chacha = { version = "0.9", default-features = false }
rand_distr = { version = "0.5", default-features = false, features = ["std_math"] }
realfft = "3.5"
END
    cargo build --quiet --release --manifest-path "$work/$1/Cargo.toml" --target-dir "$work/target"
}
build then "$then"
build now "$root"

export CRITERION_HOME=$work/criterion
echo "| misfit | µs then | µs now | times as fast | FFTs now |"
echo "|---|--:|--:|--:|--:|"
for _ in $(seq "${TURNS:-3}"); do
    for side in then now; do
        "$work/target/release/$side" --bench --discard-baseline "${@:2}" 2>/dev/null |
            grep '^| ' | tail -n +2 | sed "s/^/$side/"
    done
done | awk -F '|' '
    !($2 in seen) { seen[$2]; names[++rows] = $2 }
    !(($1, $2) in best) || $3 + 0 < best[$1, $2] { best[$1, $2] = $3 + 0; ffts[$1, $2] = $4 + 0 }
    END {
        for (row = 1; row <= rows; row++) {
            name = names[row]; before = best["then", name]; after = best["now", name]
            printf "|%s| %s | %s | %s | %s |\n", name, before, after,
                before && after ? sprintf("%.2f", before / after) : "", ffts["now", name]
        }
    }'
