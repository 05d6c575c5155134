#!/usr/bin/env bash
# run.sh FUZZER [LIBFUZZER_ARGUMENT...]: runs a fuzzer with the flags that suit it.
set -euo pipefail
fuzzer=$1
shift

# The core stays until the next build, so that an input which fails can be run again.
save_core() {
    export QUARRY_FUZZ_CORE=$fuzzer.core
    [[ $QUARRY_FUZZ_CORE -nt $fuzzer-subject ]] ||
        (ulimit -s 256 && gdb -nx -batch -ex run -ex "gcore $QUARRY_FUZZ_CORE" "$fuzzer-subject")
}

case $fuzzer in
*-core) save_core && flags=(-max_len=1024 -len_control=0) ;;
*-options) flags=(-max_len=256 -dict="$(dirname "$0")/options.dict") ;;
*) flags=(-max_len=1536 -len_control=0) ;;
esac
exec "$fuzzer" -timeout=60 -verbosity=0 -print_final_stats=1 "${flags[@]}" "$@"
