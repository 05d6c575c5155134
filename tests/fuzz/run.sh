#!/usr/bin/env bash
# run.sh FUZZER [LIBFUZZER_ARGUMENT...]: runs a fuzzer with the flags that suit it.
set -euo pipefail
fuzzer=$1
shift
case $fuzzer in
*-options) flags=(-max_len=256 -dict="$(dirname "$0")/options.dict") ;;
*) flags=(-max_len=1536 -len_control=0) ;;
esac
exec "$fuzzer" -timeout=60 -verbosity=0 -print_final_stats=1 "${flags[@]}" "$@"
