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
fortran() {
    gfortran -std=f2018 -Wall -Wextra -Werror -fcheck=all,no-array-temps -g \
        -ffpe-trap=invalid,zero,overflow "$@"
}
memcheck() { valgrind --quiet --error-exitcode=1 --leak-check=full "$@"; }

# Runs a command, and requires its figures to be Rust's to nine digits.
reproduces_rust() {
    "$@" > found.txt
    paste expected.txt found.txt | awk '
        function differs(a, b) { return b !~ /^[0-9]/ || (a - b)^2 > (1e-9 * a)^2 }
        NF != 6 || $1 != $4 || differs($2, $5) || differs($3, $6) { print "differs: " $0; failed = 1 }
        END { exit failed || NR == 0 }'
}

# Prints the README's first or second block of code in a language.
block() {
    awk -v fence='```'"$1" -v number="$2" '
        /^```/ { inside = $0 == fence && ++seen == number; next }
        inside' "$here/README.md"
}

# Requires each line of the README's first block in a language to stand in an example.
is_quoted_from() {
    block "$1" 1 | sed 's/^ *//' > quoted.txt
    test -s quoted.txt
    if grep -vxF -f <(sed 's/^ *//' "$here/examples/$2") quoted.txt; then return 1; fi
}

"$libraries/examples/reference" > expected.txt

echo "C example: static, and shared under valgrind"
c "$here/examples/measure.c" "${static[@]}" -o static
c "$here/examples/measure.c" "${shared[@]}" -o shared
reproduces_rust ./static
reproduces_rust memcheck ./shared

echo "C refusals, under valgrind"
c "$here/tests/refusals.c" "${shared[@]}" -o refusals
memcheck --suppressions="$here/valgrind.supp" ./refusals

echo "Hosts that change the floating-point mode"
c "$here/tests/float_modes.c" "${shared[@]}" -o float_modes
./float_modes

echo "Fortran example, and the module's tests under valgrind"
fortran -c "$here/fortran/seismisfit.f90"
fortran "$here/examples/measure.f90" seismisfit.o "${shared[@]}" -o fortran
fortran "$here/tests/module.f90" seismisfit.o "${shared[@]}" -o module
reproduces_rust ./fortran
# Nothing traps under valgrind.
./module
memcheck ./module

for example in recipe windows; do
    echo "The $example example in C and in Fortran, under valgrind"
    "$libraries/examples/reference" $example > expected.txt
    c "$here/examples/$example.c" "${shared[@]}" -o in_c
    fortran "$here/examples/$example.f90" seismisfit.o "${shared[@]}" -o in_fortran
    reproduces_rust memcheck ./in_c
    reproduces_rust memcheck ./in_fortran
done

echo "The gradient checker and the joint misfit in C and in Fortran, under valgrind"
"$libraries/examples/reference" checks > expected.txt
c "$here/tests/checks.c" "${shared[@]}" -o in_c
fortran "$here/tests/checks.f90" seismisfit.o "${shared[@]}" -o in_fortran
reproduces_rust memcheck ./in_c
reproduces_rust memcheck ./in_fortran

echo "Complex spectra in Fortran, under valgrind"
fortran "$here/tests/spectra.f90" seismisfit.o "${shared[@]}" -o in_fortran
memcheck ./in_fortran

echo "The inverter's refusals under valgrind, its saved runs, and its arrays in Fortran"
c "$here/tests/inverter_refusals.c" "${shared[@]}" -o in_c
memcheck ./in_c
c "$here/tests/same_bits.c" "${shared[@]}" -o in_c
./in_c
fortran "$here/tests/inverter.f90" seismisfit.o "${shared[@]}" -o in_fortran
memcheck ./in_fortran
"$libraries/examples/reference" layout > expected.txt
fortran "$here/tests/layout.f90" seismisfit.o "${shared[@]}" -o in_fortran
reproduces_rust ./in_fortran

echo "The inversions in C and in Fortran"
c "$here/examples/invert.c" "${shared[@]}" -o in_c
fortran -O2 -fcheck=no-all "$here/examples/invert.f90" seismisfit.o "${shared[@]}" -o in_fortran
./in_c | tail -n 1
./in_fortran | tail -n 1

echo "The README's programs"
is_quoted_from c invert.c
is_quoted_from fortran invert.f90
block c 2 > program.c
block fortran 2 > program.f90
c program.c "${shared[@]}" -o program_c
fortran program.f90 seismisfit.o "${shared[@]}" -o program_fortran
./program_c > program_c.txt
./program_fortran | diff program_c.txt -

echo "The C and Fortran bindings pass."
