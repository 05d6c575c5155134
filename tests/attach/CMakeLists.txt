# The commands that attach to a running process.
add_compile_options(-fno-builtin -O2 -g -fomit-frame-pointer)
add_compile_definitions(_GNU_SOURCE)

# One server, linked in each way. attach_server(NAME LINK_ITEM...)
function(attach_server name)
  add_executable(server-${name} server.c)
  target_include_directories(server-${name} PRIVATE ${PROJECT_SOURCE_DIR}/include)
  target_link_libraries(server-${name} PRIVATE ${ARGN} quarry-test-support)
endfunction()

attach_server(plain)
attach_server(shared quarry::quarry)
attach_server(archive quarry::quarry-static -no-pie)
attach_server(unwinding quarry::quarry-static -static-libgcc -Wl,-u,_Unwind_Backtrace)
attach_server(static quarry::quarry-static -Wl,--gc-sections -s -static)
add_executable(server-first-release first_release.c)

add_executable(server-holder holder.c)
target_link_libraries(server-holder PRIVATE quarry::quarry quarry-test-support)

add_executable(server-keeper keeper.c)
target_link_libraries(server-keeper PRIVATE quarry-test-support)

# Programs that bypass Quarry. own_allocator(NAME FUNCTION LIKE_JEMALLOC LINK_OPTION...)
function(own_allocator name function like_jemalloc)
  add_executable(server-${name} own_allocator.c)
  target_compile_definitions(server-${name} PRIVATE ALLOCATE=${function} LIKE_JEMALLOC=${like_jemalloc})
  target_link_options(server-${name} PRIVATE ${ARGN})
endfunction()

own_allocator(own-malloc malloc 0 -s)
own_allocator(jemalloc je_mallocx 0)
own_allocator(stripped-jemalloc je_mallocx 1 -s)

foreach(topic stats reach requests profile holders flame_graph top explain cores trees)
  add_test(NAME attach.${topic} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/test_${topic}.py)
  set_tests_properties(attach.${topic} PROPERTIES TIMEOUT 300 LABELS attach ENVIRONMENT
    "LAUNCHER=$<TARGET_FILE:quarry-launcher>;SERVERS=${CMAKE_CURRENT_BINARY_DIR};PYTHONDONTWRITEBYTECODE=1")
endforeach()
