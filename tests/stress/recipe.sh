#!/usr/bin/env bash
# Follows the recipe in docs/sanitizers.md to the letter, on a correct program and a racy one.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

ln -s "$root" quarry
cp "$root/tests/stress/race_in_program.c" stress.c
awk '/^```$/ && inside { exit } inside; /^```sh$/ { inside = 1 }' "$root/docs/sanitizers.md" >recipe
CMAKE_BUILD_TYPE=Debug bash -ex recipe # the quickest to compile

if ./stress racy 2>report; then
    echo "The planted race went unnoticed." >&2
    exit 1
fi
cat report
grep -q 'ThreadSanitizer: data race' report
grep -q ' free .*tsan/malloc.c' report
