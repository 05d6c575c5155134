# A project of its own, which scripts/check-platforms builds with each toolchain. It does without
# cmocka, which Debian has for glibc on the host's processor only.
cmake_minimum_required(VERSION 3.18)
project(quarry-platforms LANGUAGES C)

set(QUARRY_WERROR ON CACHE BOOL "")
add_subdirectory(../.. quarry)
add_subdirectory(../support support)
enable_testing()

add_compile_options(-Wall -Wextra -Werror -fno-builtin)
add_compile_definitions(_GNU_SOURCE)
include_directories(../blackbox ../../include)
link_libraries(quarry-test-support ${CMAKE_DL_LIBS})

add_library(exercise OBJECT exercise.c ../blackbox/harness/blackbox.c)

# platform_program(NAME LIBRARY...)
function(platform_program name)
  add_executable(${name} $<TARGET_OBJECTS:exercise>)
  target_link_libraries(${name} PRIVATE ${ARGN})
endfunction()

platform_program(shared quarry::quarry)
platform_program(archive quarry::quarry-static)
platform_program(static quarry::quarry-static -static)
foreach(program shared archive static)
  add_test(NAME ${program} COMMAND ${program})
endforeach()

# As shipped, Quarry makes its system calls itself. This copy makes them through `syscall`.
get_directory_property(sources DIRECTORY ../.. DEFINITION QUARRY_MALLOC_SOURCES)
add_library(quarry-simulated OBJECT ${sources})
quarry_compile_sources(quarry-simulated PRIVATE)
set_target_properties(quarry-simulated PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_include_directories(quarry-simulated PRIVATE ../../src)
target_compile_definitions(quarry-simulated PRIVATE QUARRY_SIMULATED_KERNEL)

platform_program(large-pages quarry-simulated)
target_sources(large-pages PRIVATE large_pages.c)
target_link_options(large-pages PRIVATE LINKER:--wrap=syscall,--wrap=getauxval)
foreach(size 16384 65536)
  add_test(NAME simulated-${size} COMMAND large-pages ${size})
  set_tests_properties(simulated-${size} PROPERTIES ENVIRONMENT SIMULATED_PAGE_SIZE=${size})
  if(CMAKE_CROSSCOMPILING_EMULATOR)
    add_test(NAME emulated-${size}
             COMMAND ${CMAKE_CROSSCOMPILING_EMULATOR} -p ${size} $<TARGET_FILE:static> ${size})
  endif()
endforeach()

add_executable(compat ../packaging/programs/compat.c)
target_link_libraries(compat PRIVATE quarry::compat)
add_test(NAME compat COMMAND compat)
set_tests_properties(compat PROPERTIES
  ENVIRONMENT QUARRY_OPTIONS=limit=16M PASS_REGULAR_EXPRESSION "(^|\n)refused")

add_executable(early-thread early_thread.c)
target_link_options(early-thread PRIVATE LINKER:--push-state,--no-as-needed,-lpthread,--pop-state)
target_link_libraries(early-thread PRIVATE quarry::quarry)
if(NOT CMAKE_CROSSCOMPILING_EMULATOR) # which cannot start a thread in the child of one with threads
  foreach(setting background_thread=on report_signal=USR1)
    add_test(NAME early-${setting} COMMAND early-thread)
    set_tests_properties(early-${setting} PROPERTIES ENVIRONMENT QUARRY_OPTIONS=${setting})
  endforeach()
endif()

# For scripts/check-platforms to run under qemu-x86_64.
add_executable(trimmed-hits trimmed_hits.c ../blackbox/harness/blackbox.c)
target_link_libraries(trimmed-hits PRIVATE quarry::quarry)

add_executable(loader loader.c)
add_test(NAME dlopen-core COMMAND loader $<TARGET_FILE:quarry::core>)

# A program that knows nothing of Quarry is refused memory only if Quarry is serving it.
add_executable(unaware ../packaging/programs/direct.c)
set(preload LD_PRELOAD=$<TARGET_FILE:quarry::quarry>)
if(CMAKE_CROSSCOMPILING_EMULATOR)
  set(preload QEMU_SET_ENV=${preload})
endif()
add_test(NAME preloaded COMMAND unaware)
set_tests_properties(preloaded PROPERTIES
  ENVIRONMENT "${preload};QUARRY_OPTIONS=limit=16M" PASS_REGULAR_EXPRESSION "(^|\n)refused")
if(NOT CMAKE_CROSSCOMPILING_EMULATOR) # which cannot follow an exec
  add_test(NAME launched COMMAND quarry-launcher run -o limit=16M -- $<TARGET_FILE:unaware>)
  set_tests_properties(launched PROPERTIES PASS_REGULAR_EXPRESSION "(^|\n)refused")
endif()
