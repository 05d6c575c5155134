# Private heaps are Quarry's own, so this one benchmark does link to it.
add_executable(bench-heaps heaps.cpp)
set_target_properties(bench-heaps PROPERTIES OUTPUT_NAME heaps CXX_STANDARD 17)
target_link_libraries(bench-heaps PRIVATE quarry::core benchmark::benchmark_main)
