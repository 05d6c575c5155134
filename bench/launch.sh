# shellcheck shell=bash
# What scripts/bench and scripts/microbench share. Source it; do not run it.

# shellcheck source=scripts/lib/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/../scripts/lib/common.sh"

# launch RUNNER "EXTRA PACKAGES" [ARGUMENT...]: installs, builds and starts a runner in bench/.
launch() {
    local runner=$1 packages python=/usr/bin/python3
    read -ra packages <<<"$2"
    shift 2
    require_packages gcc g++ make cmake python3 libbenchmark-dev \
        libjemalloc2 libmimalloc2.0 libtcmalloc-minimal4 "${packages[@]}"
    if ! [[ " $* " =~ \ (-h|--help|--build-dir|--render)[\ =] ]]; then
        say "Building in $root/build-bench"
        build "$root/build-bench" -DQUARRY_BENCHMARKS=ON
    fi
    [[ -x $python ]] || python=python3
    exec "$python" "$root/bench/$runner" "$@"
}
