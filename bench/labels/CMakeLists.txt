# Labels are Quarry's own, so these link to it.
add_executable(bench-labels labels.cpp)
set_target_properties(bench-labels PROPERTIES OUTPUT_NAME labels CXX_STANDARD 17)
target_link_libraries(bench-labels PRIVATE quarry::core benchmark::benchmark_main)
