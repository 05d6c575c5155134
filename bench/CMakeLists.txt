# The comparisons do not link to Quarry: the same binaries meet every allocator by LD_PRELOAD.
find_package(Threads REQUIRED)
find_package(benchmark REQUIRED)

function(add_bench_program name)
    add_executable(bench-${name} ${ARGN})
    set_target_properties(bench-${name} PROPERTIES
        OUTPUT_NAME ${name}
        RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}
        C_STANDARD 11
        CXX_STANDARD 17)
    target_compile_definitions(bench-${name} PRIVATE _GNU_SOURCE)
    # Without -fno-builtin the compiler may delete or merge the very calls being measured.
    target_compile_options(bench-${name} PRIVATE -Wall -Wextra $<$<COMPILE_LANGUAGE:C>:-fno-builtin>)
    target_link_libraries(bench-${name} PRIVATE Threads::Threads)
endfunction()

add_bench_program(measure measure.c)

# C and C++ are apart so that libstdc++ does not pad the C workloads' peak RSS.
add_bench_program(workloads
    workloads/main.c
    workloads/support.c
    workloads/small.c
    workloads/large.c
    workloads/threads.c
    workloads/server.c
    workloads/requests.c
    workloads/repeats.c
    workloads/lazy_free.c
    workloads/long_server.c
    workloads/drifting.c
    workloads/stopwatch.c
    workloads/slowest.c
    workloads/quiet.c
    workloads/probes.c)
add_bench_program(containers workloads/containers.cpp)

add_bench_program(micro micro.cpp)
target_compile_options(bench-micro PRIVATE -fno-builtin)
target_link_libraries(bench-micro PRIVATE benchmark::benchmark_main)

add_subdirectory(heaps)
add_subdirectory(labels)
add_subdirectory(sharing)
