#!/bin/sh
# suite.sh CASES: a test suite as shell scripts make them. Each case sets up a directory, runs a
# few small programs in it and compares their output with what is expected.
set -eu
LC_ALL=C
export LC_ALL
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

for number in $(seq "$1"); do
    mkdir "$scratch/$number"
    cd "$scratch/$number"
    seq "$number" $((number + 40)) >expected
    sed 's/$/ item/' expected | sort -r >input
    grep item input | cut -d ' ' -f 1 | sort -n >actual
    diff expected actual
    tar cf saved.tar input
    echo "ok $number: $(find . -type f | wc -l) files, $(tar tf saved.tar), $(cksum <actual)"
    cd ..
    rm -r "$number"
done
