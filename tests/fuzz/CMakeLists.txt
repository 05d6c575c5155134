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

foreach(name options sequences)
  target_link_libraries(fuzz-${name} PRIVATE quarry-fuzzed quarry-test-support)
  add_test(NAME fuzz.${name}
    COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/run.sh $<TARGET_FILE:fuzz-${name}> -seed=1 -max_total_time=5)
endforeach()
