# Sets checker_flags, with which the libraries describe their blocks to a memory checker.
# See src/base/checker.h.

set(checker_flags "")
if(QUARRY_VALGRIND)
  if(QUARRY_SANITIZE)
    message(FATAL_ERROR "QUARRY_VALGRIND and QUARRY_SANITIZE cannot be combined; choose one.")
  endif()
  include(CheckIncludeFile)
  check_include_file(valgrind/memcheck.h QUARRY_HAS_MEMCHECK_H)
  if(NOT QUARRY_HAS_MEMCHECK_H)
    unset(QUARRY_HAS_MEMCHECK_H CACHE) # so that the next run looks again
    message(FATAL_ERROR "QUARRY_VALGRIND needs <valgrind/memcheck.h>; on Debian, install valgrind.")
  endif()
  set(checker_flags -DQUARRY_CHECKER_VALGRIND -DQUARRY_SANITIZED)
  if(CMAKE_C_COMPILER_ID MATCHES "Clang")
    list(APPEND checker_flags -fdebug-default-version=4) # Valgrind 3.19 cannot read clang's DWARF 5
  endif()
elseif(QUARRY_SANITIZE STREQUAL "address")
  # Quarry keeps its records in the very memory that is closed to the program.
  set(checker_flags -DQUARRY_CHECKER_ADDRESS -fno-sanitize=address)
endif()
