# The programs and their tests, for Quarry's own build and for the project in user/.
set(here ${CMAKE_CURRENT_LIST_DIR})

add_library(tsan-require OBJECT ${here}/../support/require.c)
target_include_directories(tsan-require PUBLIC ${here}/..)
target_compile_definitions(tsan-require PUBLIC _GNU_SOURCE)

set(sources correct.c racy.c operators.cpp)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU") # clang's sanitizer lets no program replace new
  list(APPEND sources replaced.cpp)
  add_test(NAME tsan.replaced COMMAND tsan-replaced)
endif()
foreach(source ${sources})
  get_filename_component(name ${source} NAME_WE)
  add_executable(tsan-${name} ${here}/${source})
  set_target_properties(tsan-${name} PROPERTIES CXX_STANDARD 17)
  target_compile_options(tsan-${name} PRIVATE
    -g -O0 -fno-builtin $<$<COMPILE_LANGUAGE:CXX>:-fsized-deallocation>)
  target_link_libraries(tsan-${name} PRIVATE quarry::tsan tsan-require)
endforeach()

# tsan_test(PROGRAM SCENARIO [OPTIONS QUARRY_OPTIONS] [REPORTS PATTERN])
function(tsan_test program scenario)
  cmake_parse_arguments(PARSE_ARGV 2 test "" "OPTIONS;REPORTS" "")
  string(JOIN . name tsan ${program} ${scenario} ${test_OPTIONS})
  add_test(NAME ${name} COMMAND tsan-${program} ${scenario})
  set_tests_properties(${name} PROPERTIES TIMEOUT 120
    ENVIRONMENT "QUARRY_OPTIONS=${test_OPTIONS};TSAN_OPTIONS=halt_on_error=1:atexit_sleep_ms=0")
  if(test_REPORTS)
    set_tests_properties(${name} PROPERTIES
      PASS_REGULAR_EXPRESSION "ThreadSanitizer: data race.*${test_REPORTS}")
  endif()
endfunction()

foreach(scenario whole_family blocks_of_libc reuse thread_exit forking housekeeping private_heaps)
  tsan_test(correct ${scenario})
endforeach()
tsan_test(correct same_block OPTIONS arenas=1)
tsan_test(correct reuse OPTIONS arenas=1,sample_interval=64K)
tsan_test(correct labels OPTIONS sample_interval=1)
tsan_test(correct forking OPTIONS background_thread=on)

foreach(scenario allocation trims thread_exit a_private_heap reuse)
  tsan_test(racy around_${scenario} OPTIONS arenas=1 REPORTS "global 'shared'")
endforeach()
tsan_test(racy two_writes REPORTS "heap block.*#0 malloc .*#1 allocate_block ")
tsan_test(racy write_then_free REPORTS "#0 free .*#1 free_block .*Previous.* write_block ")
tsan_test(racy free_then_write REPORTS " write_block .*Previous.*#0 free .*#1 free_block ")
tsan_test(racy write_then_realloc REPORTS "#0 realloc .*Previous.* write_block ")
tsan_test(racy careless_publication REPORTS " write_block .*Previous.*#0 malloc ")

foreach(scenario every_form exhaustion standard_library)
  tsan_test(operators ${scenario})
endforeach()
tsan_test(operators delete_while_in_use REPORTS "delete_numbers.*Previous.*write_number")
