#!/usr/bin/env bash
# Searches every state of a model with spin. "holds" wants no error, and "fails" a block that leaves
# the cache twice.
# usage: check.sh MODEL holds|fails [-DSWITCH...]
set -euo pipefail
model=$(realpath "$1") verdict=$2
shift 2
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

spin "$@" -a "$model"
cc -w -DSAFETY -DNOFAIR -o pan pan.c
./pan -n -m1000000 -w22 | tee result
if [[ $verdict == holds ]]; then
    grep -q 'errors: 0$' result && ! grep -qE 'Search not completed|depth too small' result
else
    grep -q 'assertion violated (holder' result
fi
