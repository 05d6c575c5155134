#!/usr/bin/env bash
# usage: imports.sh CORE_OBJECT PROGRAM
# Fails if the core calls a function that the program's sanitizer intercepts, and that is not known
# to be harmless. Such a function belongs in tsan/unwatched_libc.c.
set -euo pipefail

# They order no threads, and touch no memory that may have been a block.
harmless='mmap|mmap64|munmap|mremap|mprotect|free|abort|fflush|strerror|dl_iterate_phdr'
harmless+='|_setjmp|_longjmp|sig[a-z]*|pthread_(sigmask|setname_np|mutexattr_[a-z]*)'

intercepted() {
    { echo "$1" && ldd "$1" | awk '/libtsan/ { print $3 }'; } |
        xargs -d '\n' nm -D --defined-only | sed -n 's/.* __interceptor_//p' | sort -u
}

names=$(intercepted "$2")
grep -qx memset <<<"$names"
imports=$(nm -u "$1" | awk '{ print $2 }' | sort -u)
! comm -12 <(echo "$names") <(echo "$imports") | grep -vxE "$harmless"
