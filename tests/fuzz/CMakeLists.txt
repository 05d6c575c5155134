# libFuzzer targets, under AddressSanitizer and UBSan. scripts/fuzz runs them for longer.
if(NOT CMAKE_C_COMPILER_ID STREQUAL "Clang" OR NOT QUARRY_SANITIZE MATCHES "^(|undefined)$")
  return()
endif()

set(checks -fsanitize=address,undefined -fno-sanitize-recover=all)
add_library(quarry-fuzzed STATIC ${QUARRY_CORE_SOURCES})
quarry_compile_sources(quarry-fuzzed PUBLIC)
target_compile_definitions(quarry-fuzzed PUBLIC QUARRY_ASSERTIONS QUARRY_SANITIZED)
# Tracing comparisons of addresses would only slow the search down.
target_compile_options(quarry-fuzzed PUBLIC ${checks}
  PRIVATE -fsanitize=fuzzer-no-link -fno-sanitize-coverage=trace-cmp)
target_link_options(quarry-fuzzed PUBLIC ${checks} -fsanitize=fuzzer)
target_link_libraries(quarry-fuzzed PUBLIC Threads::Threads ${CMAKE_DL_LIBS})

add_executable(fuzz-options options.c fuzz.c)
add_executable(fuzz-sequences sequences.c fuzz.c ../internal/model/fixtures.c
  ../internal/model/reach.c ../internal/model/shadow.c ../internal/model/tour.c
  ../internal/model/workload.c)
target_include_directories(fuzz-sequences PRIVATE ../internal)

target_link_libraries(fuzz-options PRIVATE quarry-fuzzed quarry-test-support)
target_link_libraries(fuzz-sequences PRIVATE quarry-fuzzed quarry-test-support)

# The `quarry` command's reader of core files. It must have the layout of this build's library.
include(${PROJECT_SOURCE_DIR}/cli/shared_sources.cmake)
set(cli ${PROJECT_SOURCE_DIR}/cli)
file(GLOB reader_sources CONFIGURE_DEPENDS ${cli}/explain/*.c ${cli}/support/*.c ${cli}/target/*.c)
add_executable(fuzz-core core.c ${reader_sources} ${shared_sources} ${cli}/commands/prometheus.c
  ${cli}/profile/code_mappings.c ${cli}/profile/collect.c ${cli}/profile/pinned.c
  ${cli}/profile/profile.c)
target_include_directories(fuzz-core PRIVATE
  ${cli} ${PROJECT_SOURCE_DIR}/src ${PROJECT_SOURCE_DIR}/include)
target_compile_definitions(fuzz-core PRIVATE
  _GNU_SOURCE $<$<BOOL:${QUARRY_SANITIZE}>:QUARRY_SANITIZED>)
# It does arithmetic on the target's pointers, which may be anything, and never follows them.
target_compile_options(fuzz-core PRIVATE ${checks} -fno-sanitize=pointer-overflow,alignment,null
  -fsanitize=fuzzer -fno-sanitize-coverage=trace-cmp)
target_link_options(fuzz-core PRIVATE ${checks} -fsanitize=fuzzer -Wl,--wrap=core_read)
add_executable(fuzz-core-subject core_subject.c)
target_link_libraries(fuzz-core-subject PRIVATE quarry::core quarry-test-support)
add_dependencies(fuzz-core fuzz-core-subject)

foreach(name options sequences core)
  add_test(NAME fuzz.${name}
    COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/run.sh $<TARGET_FILE:fuzz-${name}> -seed=1 -max_total_time=5)
endforeach()
