#!/usr/bin/env bash
# usage: installed.sh BUILD CXX
# Installs that build, and links a program by find_package and by pkg-config.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
export CXX=$2 TSAN_OPTIONS=atexit_sleep_ms=0

cmake --install "$1" --prefix "$scratch/prefix" >/dev/null
cmake -S "$here/installed" -B build -DCMAKE_PREFIX_PATH="$scratch/prefix"
cmake --build build
build/program

PKG_CONFIG_PATH=$(dirname "$(find "$scratch/prefix" -name quarry-tsan.pc)")
export PKG_CONFIG_PATH
read -ra flags < <(pkg-config --cflags --libs quarry-tsan)
"$CXX" "$here/installed/program.cpp" "${flags[@]}" -o program
./program
