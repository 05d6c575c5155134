# Tests that know Quarry only by its public interface.

# Without -fno-builtin the compiler would remove or reorder the very calls under test.
add_compile_options(-fno-builtin "$<$<COMPILE_LANGUAGE:CXX>:-fsized-deallocation>")
add_compile_definitions(_GNU_SOURCE)
include_directories(.)
set(CMAKE_CXX_STANDARD 17)

add_library(blackbox-scenario STATIC harness/scenario.c harness/filter.c)
target_link_libraries(blackbox-scenario PUBLIC quarry-test-support ${CMAKE_DL_LIBS}
                      PRIVATE PkgConfig::cmocka)

add_library(blackbox-harness STATIC harness/blackbox.c harness/misuse.c harness/pins.c)
target_link_libraries(blackbox-harness PUBLIC blackbox-scenario quarry::quarry)

# blackbox_test(NAME COMMAND...)
function(blackbox_test name)
  add_test(NAME blackbox.${name} COMMAND ${ARGN})
  set_tests_properties(blackbox.${name} PROPERTIES TIMEOUT 300 LABELS blackbox)
endfunction()

# blackbox_program(NAME SOURCE LIBRARY...): a program that is a test.
function(blackbox_program name source)
  add_executable(blackbox-${name} ${source})
  target_link_libraries(blackbox-${name} PRIVATE ${ARGN})
  blackbox_test(${name} blackbox-${name})
endfunction()

# blackbox_loads(NAME MACRO LIBRARY): the program finds the library's path in the macro.
function(blackbox_loads name macro library)
  target_compile_definitions(blackbox-${name} PRIVATE ${macro}="$<TARGET_FILE:${library}>")
  add_dependencies(blackbox-${name} ${library})
endfunction()

foreach(topic
    alignment allocation buffers bystanders cliffs cxx_plugin cxx_program exhaustion exiting
    first_call footprint forking gaps giving_back guard_pages hoarding host huge_pages
    ignored_advice lazy_blocks misuse_freed misuse_pointers no_false_alarm other_libraries reports
    resizing sandbox scaling settings_effects settings_syntax signal_handlers sleepers taken_pages
    threads ucx unset_bytes untouched wrapped_libc)
  blackbox_program(${topic} ${topic}.c blackbox-harness)
endforeach()

target_link_libraries(blackbox-exiting PRIVATE rt) # timer_create, before glibc 2.34

# Valgrind 3.19 gives up on Clang's DWARF 5.
target_link_options(blackbox-scaling PRIVATE "$<$<C_COMPILER_ID:Clang>:LINKER:--strip-debug>")

# Libraries that the tests load
add_library(blackbox-plugin MODULE fixtures/plugin.c)
add_library(blackbox-wrappers MODULE fixtures/wrappers.c)
add_library(blackbox-witness MODULE fixtures/witness.c)
add_library(blackbox-new-forms MODULE fixtures/new_forms.cpp)
target_link_libraries(blackbox-witness PRIVATE quarry::quarry)
target_link_libraries(blackbox-new-forms PRIVATE quarry-test-support quarry::quarry)
blackbox_loads(other_libraries PLUGIN blackbox-plugin)
blackbox_loads(other_libraries WRAPPERS blackbox-wrappers)
blackbox_loads(misuse_pointers PLUGIN blackbox-plugin)
blackbox_loads(cxx_plugin NEW_FORMS_PLUGIN blackbox-new-forms)

# Wrappers of libc. They depend on tail calls.
target_compile_options(blackbox-wrappers PRIVATE -O2 -fno-stack-protector -U_FORTIFY_SOURCE)
target_link_libraries(blackbox-wrappers PRIVATE ${CMAKE_DL_LIBS})
blackbox_loads(wrapped_libc WRAPPERS blackbox-wrappers)
blackbox_loads(wrapped_libc QUARRY quarry-shared)
blackbox_test(imports "${CMAKE_CURRENT_SOURCE_DIR}/imports.sh" "$<TARGET_FILE:quarry-shared>"
              "$<TARGET_FILE:blackbox-wrappers>")

# Libraries that must hear when pages go
target_sources(blackbox-taken_pages PRIVATE harness/hooks.c)
target_sources(blackbox-bystanders PRIVATE harness/hooks.c)
find_path(UCM_HEADERS ucm/api/ucm.h)
if(UCM_HEADERS)
  target_compile_definitions(blackbox-ucx PRIVATE HAVE_UCX)
  target_link_libraries(blackbox-ucx PRIVATE ucm -Wl,--push-state,--no-as-needed,-lucs,--pop-state)
endif()

# A library's fork handlers
add_library(blackbox-fork-hooks SHARED fixtures/fork_hooks.c)
target_link_libraries(blackbox-fork-hooks PRIVATE Threads::Threads)
blackbox_program(fork_handlers fork_handlers.c blackbox-harness blackbox-fork-hooks)
blackbox_program(fork_handlers_static "fork_handlers.c;harness/blackbox.c"
                 blackbox-scenario quarry::quarry-static blackbox-fork-hooks)

# Deep binding
foreach(name deep_binding deep_binding_no_pie)
  blackbox_program(${name} deep_binding.c blackbox-harness)
endforeach()
blackbox_program(deep_binding_static "deep_binding.c;harness/blackbox.c"
                 blackbox-scenario quarry::quarry-static)
target_compile_options(blackbox-deep_binding_no_pie PRIVATE -fno-pie)
target_link_options(blackbox-deep_binding_no_pie PRIVATE -no-pie)
add_library(blackbox-early-opener SHARED fixtures/early_opener.c)
target_link_libraries(blackbox-early-opener PRIVATE quarry-test-support ${CMAKE_DL_LIBS})
blackbox_loads(early-opener PLUGIN blackbox-plugin)
foreach(name deep_binding deep_binding_no_pie deep_binding_static)
  target_link_libraries(blackbox-${name} PRIVATE blackbox-early-opener)
  target_compile_definitions(blackbox-${name} PRIVATE
                             PLUGIN="$<TARGET_FILE_NAME:blackbox-plugin>")
  set_target_properties(blackbox-${name} PROPERTIES
                        ENABLE_EXPORTS ON BUILD_RPATH "$<TARGET_FILE_DIR:blackbox-plugin>")
endforeach()
target_compile_definitions(blackbox-deep_binding_static PRIVATE STARTS_AFTER_LIBRARIES)

add_library(blackbox-forward-next MODULE fixtures/forwarder.c)
add_library(blackbox-forward-libc MODULE fixtures/forwarder.c)
target_compile_definitions(blackbox-forward-libc PRIVATE BY_LIBC_NAMES)
target_link_options(blackbox-forward-libc PRIVATE LINKER:--hash-style=sysv)
target_link_libraries(blackbox-forward-next PRIVATE ${CMAKE_DL_LIBS})
blackbox_program(forwarded_malloc forwarded_malloc.c blackbox-harness)
blackbox_loads(forwarded_malloc FORWARD_NEXT blackbox-forward-next)
blackbox_loads(forwarded_malloc FORWARD_LIBC blackbox-forward-libc)
blackbox_loads(forwarded_malloc QUARRY quarry-shared)

# C++
add_library(blackbox-deep-new MODULE fixtures/new_shown.cpp)
blackbox_loads(cxx_plugin DEEP_NEW_PLUGIN blackbox-deep-new)
foreach(library jemalloc.so.2 tcmalloc_minimal.so.4)
  string(REGEX MATCH "^[a-z]+" peer ${library})
  blackbox_program(cxx_with_${peer} "cxx_program.c;fixtures/new_forms.cpp" blackbox-harness
                   -Wl,--push-state,--no-as-needed,-l:lib${library},--pop-state)
endforeach()
target_sources(blackbox-cxx_program PRIVATE fixtures/new_forms.cpp)
blackbox_program(cxx_replaced cxx_replaced.cpp quarry-test-support quarry::quarry)
blackbox_program(cxx_replaced_arrays cxx_replaced.cpp quarry-test-support quarry::quarry)
blackbox_program(cxx_replaced_static cxx_replaced.cpp quarry-test-support quarry::quarry-static)
target_compile_definitions(blackbox-cxx_replaced_arrays PRIVATE REPLACE_ARRAY_FORMS)
set_source_files_properties(cxx_replaced.cpp PROPERTIES COMPILE_OPTIONS
                            "$<$<CXX_COMPILER_ID:GNU>:-Wno-sized-deallocation>")
blackbox_program(unset_optionals unset_optionals.cpp quarry-test-support quarry::quarry)
target_compile_options(blackbox-unset_optionals PRIVATE -O2)

# The other libraries
blackbox_program(static_link "static_link.c;harness/blackbox.c"
                 quarry-test-support quarry::quarry-static -static)
blackbox_program(core core.c blackbox-scenario quarry::core)
blackbox_program(core_static core.c blackbox-scenario quarry::core-static)
blackbox_program(unloading unloading.c blackbox-scenario)
target_include_directories(blackbox-unloading PRIVATE "${PROJECT_SOURCE_DIR}/include")
blackbox_loads(unloading CORE_LIBRARY quarry-core-shared)

foreach(library quarry-shared quarry-static quarry-core-shared quarry-core-static)
  blackbox_test(exports.${library} "${CMAKE_CURRENT_SOURCE_DIR}/exports.sh"
                "$<TARGET_FILE:${library}>" "${PROJECT_SOURCE_DIR}/include")
endforeach()

foreach(program python3 perl php sqlite3 git cc1plus sort xz)
  blackbox_test(preloaded.${program} "${CMAKE_CURRENT_SOURCE_DIR}/real_programs.sh" ${program}
                "$<TARGET_FILE:quarry-shared>" "$<TARGET_FILE:blackbox-witness>")
endforeach()
