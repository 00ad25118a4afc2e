#!/usr/bin/env bash
# Tests the C library and the Fortran module. Needs cargo, cc, gfortran and valgrind.
set -euo pipefail
cd "$(dirname "$0")"
here=$PWD

cargo test --quiet --package seismisfit-c --lib --tests
cargo build --quiet --package seismisfit-c --lib --example reference
target=$(cargo metadata --format-version 1 --no-deps | sed 's/.*"target_directory":"\([^"]*\)".*/\1/')
libraries=$target/debug
static=("$libraries/libseismisfit_c.a" -lpthread -ldl -lm)
shared=(-L"$libraries" -Wl,-rpath,"$libraries" -lseismisfit_c -lm)

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

c() { "${CC:-cc}" -std=c99 -Wall -Wextra -Wpedantic -Werror -g -I"$here/include" "$@"; }
fortran() { gfortran -std=f2018 -Wall -Wextra -Werror -fcheck=all,no-array-temps -g "$@"; }
memcheck() { valgrind --quiet --error-exitcode=1 --leak-check=full "$@"; }

# Runs a command, and requires its figures to be Rust's to nine digits.
reproduces_rust() {
    "$@" > found.txt
    paste expected.txt found.txt | awk '
        function differs(a, b) { return b !~ /^[0-9]/ || (a - b)^2 > (1e-9 * a)^2 }
        NF != 6 || $1 != $4 || differs($2, $5) || differs($3, $6) { print "differs: " $0; failed = 1 }
        END { exit failed || NR == 0 }'
}

# Prints the README's block of code in a language.
program() { awk -v fence='```'"$1" '/^```/ { inside = $0 == fence; next } inside' "$here/README.md"; }

"$libraries/examples/reference" > expected.txt

echo "C example: static, and shared under valgrind"
c "$here/examples/measure.c" "${static[@]}" -o static
c "$here/examples/measure.c" "${shared[@]}" -o shared
reproduces_rust ./static
reproduces_rust memcheck ./shared

echo "C refusals, under valgrind"
c "$here/tests/refusals.c" "${shared[@]}" -o refusals
memcheck --suppressions="$here/valgrind.supp" ./refusals

echo "Fortran example, and the module's tests under valgrind"
fortran -c "$here/fortran/seismisfit.f90"
fortran "$here/examples/measure.f90" seismisfit.o "${shared[@]}" -o fortran
fortran "$here/tests/module.f90" seismisfit.o "${shared[@]}" -o module
reproduces_rust ./fortran
memcheck ./module

for example in recipe windows; do
    echo "The $example example in C and in Fortran, under valgrind"
    "$libraries/examples/reference" $example > expected.txt
    c "$here/examples/$example.c" "${shared[@]}" -o in_c
    fortran "$here/examples/$example.f90" seismisfit.o "${shared[@]}" -o in_fortran
    reproduces_rust memcheck ./in_c
    reproduces_rust memcheck ./in_fortran
done

echo "The README's programs"
program c > program.c
program fortran > program.f90
c program.c "${shared[@]}" -o program_c
fortran program.f90 seismisfit.o "${shared[@]}" -o program_fortran
./program_c > program_c.txt
./program_fortran | diff program_c.txt -

echo "The C and Fortran bindings pass."
