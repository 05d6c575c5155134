# shellcheck shell=bash
# What the project's scripts share. Source it; do not run it.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)

say() { printf '%s\n' "$*" >&2; }

die() {
    say "${0##*/}: $*"
    exit 1
}

# require_packages NAME...: installs those of the Debian packages that are missing, saying which.
require_packages() {
    if ! command -v dpkg-query >/dev/null; then
        say "Not a Debian system: assuming that the equivalents of these are installed: $*"
        return
    fi
    local package missing=() as_root=()
    for package in "$@"; do
        dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null | grep -qx installed ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0

    say "Installing Debian packages: ${missing[*]}"
    if ((EUID != 0)); then
        command -v sudo >/dev/null || die "as root, run: apt-get install ${missing[*]}"
        as_root=(sudo)
    fi
    "${as_root[@]}" apt-get update -qq </dev/null >&2 || say "Could not refresh the package lists."
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" </dev/null >&2 ||
        die "could not install: ${missing[*]}"
}

# build DIR [CMAKE_OPTION...]: configures and builds in DIR. Shows the output only on failure.
build() {
    local dir=$1
    shift
    mkdir -p "$dir"
    if ! { cmake -S "$root" -B "$dir" "$@" && cmake --build "$dir" -j "$(nproc)"; } \
        </dev/null >"$dir/build.log" 2>&1; then
        cat "$dir/build.log" >&2
        die "the build in $dir failed"
    fi
}
