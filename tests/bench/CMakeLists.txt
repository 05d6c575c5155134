# The benchmark itself: it reports a stall that is planted, and lists every loss.
# The programs are built again here, since the benchmarks' own build needs Google Benchmark.
find_package(Threads REQUIRED)
add_compile_options(-fno-builtin)
add_compile_definitions(_GNU_SOURCE)

file(GLOB workloads CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/bench/workloads/*.c)
add_executable(tested-workloads ${workloads})
target_link_libraries(tested-workloads PRIVATE Threads::Threads)
add_executable(tested-measure ${PROJECT_SOURCE_DIR}/bench/measure.c)
foreach(program workloads measure)
  set_target_properties(tested-${program} PROPERTIES
    OUTPUT_NAME ${program} RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
endforeach()
add_library(planted-stall MODULE stall.c)

foreach(topic stalls losses)
  add_test(NAME bench.${topic} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/test_${topic}.py)
  set_tests_properties(bench.${topic} PROPERTIES TIMEOUT 300 LABELS bench ENVIRONMENT
    "PYTHONPATH=${PROJECT_SOURCE_DIR}/bench;PROGRAMS=${CMAKE_CURRENT_BINARY_DIR};SHIM=$<TARGET_FILE:planted-stall>;PYTHONDONTWRITEBYTECODE=1")
endforeach()
