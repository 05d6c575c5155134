# Helpers for any test. They link neither Quarry nor cmocka. Include them as "support/NAME.h".
find_package(Threads REQUIRED)

add_library(quarry-test-support STATIC child.c process.c random.c require.c thread.c)
set_target_properties(quarry-test-support PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_include_directories(quarry-test-support PUBLIC "${CMAKE_CURRENT_SOURCE_DIR}/..")
target_compile_definitions(quarry-test-support PRIVATE _GNU_SOURCE)
target_link_libraries(quarry-test-support PUBLIC Threads::Threads)
