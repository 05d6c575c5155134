# Turns away the platforms that Quarry does not support, and finds out which C library this is.

include(CheckCSourceCompiles)

# Sets the cached VARIABLE to whether the preprocessor finds CONDITION true for the target.
function(quarry_check_target variable condition)
  set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
  set(CMAKE_REQUIRED_QUIET ON)
  check_c_source_compiles("${ARGN}\n#if !(${condition})\n#error\n#endif\nextern int unused;"
                          ${variable})
endfunction()

function(quarry_refuse reason)
  message(FATAL_ERROR "Unsupported platform: ${reason}.\n"
          "Quarry needs 64-bit little-endian Linux on x86-64 or aarch64, and gcc or clang.")
endfunction()

if(NOT CMAKE_SYSTEM_NAME STREQUAL "Linux")
  quarry_refuse("the system is ${CMAKE_SYSTEM_NAME}")
endif()
if(NOT CMAKE_C_COMPILER_ID MATCHES "GNU|Clang")
  quarry_refuse("the compiler is ${CMAKE_C_COMPILER_ID}")
endif()

# The compiler knows best: CMAKE_SYSTEM_PROCESSOR does not follow -m32 or --target.
quarry_check_target(QUARRY_TARGET_SUPPORTED "__LP64__ && (__x86_64__ || __AARCH64EL__)")
if(NOT QUARRY_TARGET_SUPPORTED)
  unset(QUARRY_TARGET_SUPPORTED CACHE) # so that corrected flags get another try
  quarry_refuse("the compiler targets another processor, word size or byte order")
endif()

if(NOT CMAKE_OBJCOPY)
  message(FATAL_ERROR "Quarry needs objcopy, from binutils or LLVM; set CMAKE_OBJCOPY to its path.")
endif()

quarry_check_target(QUARRY_TARGET_GLIBC "__GLIBC__" "#include <stdio.h>")
