# The core library for tests that look inside it: assertions are on, and everything that is not
# static can be reached. Include its headers as "heap/heap.h" and so on.
add_library(quarry-internal STATIC ${QUARRY_CORE_SOURCES})
quarry_compile_sources(quarry-internal PUBLIC)
target_compile_definitions(quarry-internal PUBLIC QUARRY_ASSERTIONS)
target_link_options(quarry-internal PUBLIC ${sanitizer_flags})
target_link_libraries(quarry-internal PUBLIC Threads::Threads ${CMAKE_DL_LIBS})
