# The stress test links the library as it ships, and runs in every build.
add_executable(stress stress.c)
target_link_libraries(stress PRIVATE quarry::core-static quarry-test-support)

# stress_test(NAME QUARRY_OPTIONS COMMAND...). Setting TSAN_OPTIONS also keeps suppressions out.
function(stress_test name options)
  add_test(NAME stress.${name} COMMAND ${ARGN})
  set_tests_properties(stress.${name} PROPERTIES
    TIMEOUT 300 ENVIRONMENT "QUARRY_OPTIONS=${options};TSAN_OPTIONS=halt_on_error=1")
endfunction()

stress_test(defaults "" stress)
stress_test(one_arena "arenas=1" stress)
stress_test(profiled "sample_interval=64K" stress 20000)
stress_test(eager_trim "arenas=3,trim_threshold=0,top_pad=0,mmap_max=4" stress)
stress_test(endless_trim "" stress 20000 trim)
stress_test(endless_trim_and_fork "" stress 20000 fork)

# A sanitizer's build has an atomic gate, so only libquarry itself can test the plain one.
if(TARGET quarry-shared)
  add_executable(stress-hits hits.c)
  target_compile_options(stress-hits PRIVATE -fno-builtin)
  target_link_libraries(stress-hits PRIVATE quarry::quarry quarry-test-support)
  stress_test(hits "" stress-hits)
  stress_test(hits_in_one_arena "arenas=1" stress-hits)
endif()

add_executable(stress-dissolving dissolving.c)
target_link_libraries(stress-dissolving PRIVATE quarry-internal quarry-test-support)
target_link_options(stress-dissolving PRIVATE LINKER:--wrap=clock_milliseconds)
stress_test(dissolving "arenas=3,cache=4M,reserve=64M" stress-dissolving)

add_executable(stress-race-in-arena race_in_arena.c)
target_link_libraries(stress-race-in-arena PRIVATE quarry-internal quarry-test-support)

if(QUARRY_SANITIZE STREQUAL "thread")
  stress_test(no_race_in_arena "" stress-race-in-arena)
  stress_test(planted_race_in_arena "" stress-race-in-arena racy)
  set_tests_properties(stress.planted_race_in_arena PROPERTIES
    PASS_REGULAR_EXPRESSION "ThreadSanitizer: data race.*src/(heap|arena)/")

  stress_test(recipe "" ${CMAKE_CURRENT_SOURCE_DIR}/recipe.sh)

  add_executable(stress-race-in-program race_in_program.c)
  target_compile_definitions(stress-race-in-program PRIVATE malloc=quarry_malloc free=quarry_free)
  target_link_libraries(stress-race-in-program PRIVATE quarry::core-static)
  stress_test(no_race_in_program "" stress-race-in-program)
  stress_test(planted_race_in_program "" stress-race-in-program racy)
  set_tests_properties(stress.planted_race_in_program PROPERTIES
    PASS_REGULAR_EXPRESSION "ThreadSanitizer: data race.* quarry_free ")

  # It passes if grep counts no such line in any file.
  stress_test(nothing_is_exempt "" grep -rcE "no_sanitize.*thread|disable_sanitizer|__tsan_"
    ${PROJECT_SOURCE_DIR}/src)
  set_tests_properties(stress.nothing_is_exempt PROPERTIES
    PASS_REGULAR_EXPRESSION ":0" FAIL_REGULAR_EXPRESSION ":[1-9]")
endif()
