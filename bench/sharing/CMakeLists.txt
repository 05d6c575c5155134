# Unlike the other benchmarks, this has Quarry inside: libquarry's sources, compiled as for
# ThreadSanitizer, but linked to hooks.c in place of its runtime.
if(QUARRY_SANITIZE)
    return()
endif()

add_library(bench-traced-quarry OBJECT ${QUARRY_MALLOC_SOURCES})
quarry_compile_sources(bench-traced-quarry PRIVATE)
set_target_properties(bench-traced-quarry PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_compile_options(bench-traced-quarry PRIVATE -fsanitize=thread)

add_bench_program(sharing main.c patterns.c census.c trace.c hooks.c ../workloads/support.c)
target_include_directories(bench-sharing PRIVATE
    ${PROJECT_SOURCE_DIR}/src ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(bench-sharing PRIVATE bench-traced-quarry ${CMAKE_DL_LIBS})
