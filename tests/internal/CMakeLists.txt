# The core library for tests that look inside it: assertions are on, and everything that is not
# static can be reached. Include its headers as "heap/heap.h" and so on.
add_library(quarry-internal STATIC ${QUARRY_CORE_SOURCES})
target_link_options(quarry-internal INTERFACE LINKER:--undefined=process_load) # the constructor
quarry_compile_sources(quarry-internal PUBLIC)
target_compile_definitions(quarry-internal PUBLIC QUARRY_ASSERTIONS)
target_link_options(quarry-internal PUBLIC ${sanitizer_flags})
target_link_libraries(quarry-internal PUBLIC Threads::Threads ${CMAKE_DL_LIBS})

# Only the stress tests have threads for ThreadSanitizer to watch.
if(NOT QUARRY_SANITIZE MATCHES "^(|undefined)$")
  return()
endif()

add_library(internal-harness OBJECT model/fixtures.c model/reach.c model/shadow.c model/tour.c
  model/workload.c page_size.c rules.c ../blackbox/harness/scenario.c)
target_include_directories(internal-harness PUBLIC . ../blackbox)
target_link_libraries(internal-harness PUBLIC quarry-internal quarry-test-support PkgConfig::cmocka)

# internal_test(NAME [PAGE_KIB...]): runs NAME.c on the host's pages, and on these simulated ones.
function(internal_test name)
  add_executable(internal-${name} ${name}.c)
  target_link_libraries(internal-${name} PRIVATE internal-harness)
  add_test(NAME internal.${name} COMMAND internal-${name})
  foreach(kib ${ARGN})
    math(EXPR bytes "${kib} * 1024")
    add_test(NAME internal.${name}.${kib}k COMMAND internal-${name})
    set_tests_properties(internal.${name}.${kib}k PROPERTIES ENVIRONMENT TEST_PAGE_SIZE=${bytes})
  endforeach()
endfunction()

internal_test(random_engine 16 64)
internal_test(random_allocator 16 64)
internal_test(loose_blocks)
internal_test(failing_os 64)
internal_test(trim_rule 16 64)
internal_test(cache_rules 16 64)
internal_test(arena_rules 16 64)
internal_test(gap_rules 64)
internal_test(housekeeping_rules)
target_link_options(internal-housekeeping_rules PRIVATE LINKER:--wrap=clock_microseconds)
internal_test(damaged_heap)
internal_test(damaged_arena)
internal_test(size_classes)
internal_test(page_map)
internal_test(slab_arithmetic 64)
internal_test(host_limits)
internal_test(option_parser)
internal_test(waste)

# Its own copy of lock.c takes the place of the library's.
internal_test(lock_waits)
target_sources(internal-lock_waits PRIVATE "${PROJECT_SOURCE_DIR}/src/os/lock.c")
target_compile_definitions(internal-lock_waits PRIVATE QUARRY_SIMULATED_KERNEL)
target_link_options(internal-lock_waits PRIVATE LINKER:--wrap=syscall)
