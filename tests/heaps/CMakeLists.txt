# These sanitizers take memory of their own, and decide where mappings go.
if(QUARRY_SANITIZE MATCHES "thread|address")
  set(shadow_memory 1)
else()
  set(shadow_memory 0)
endif()

# add_heaps_test(NAME LIBRARY SOURCE...)
function(add_heaps_test name library)
  add_executable(heaps-${name} fixture.c ${ARGN})
  target_compile_definitions(heaps-${name} PRIVATE _GNU_SOURCE SHADOW_MEMORY=${shadow_memory})
  target_compile_options(heaps-${name} PRIVATE -fno-builtin)
  target_link_libraries(heaps-${name} PRIVATE ${library} quarry-test-support PkgConfig::cmocka)
  add_test(NAME heaps.${name} COMMAND heaps-${name})
  set_tests_properties(heaps.${name} PROPERTIES TIMEOUT 120)
endfunction()

# Through the public interface alone.
add_heaps_test(placement quarry::core placement.c model.c)
foreach(name config blocks waiting inspection threads misuse sma)
  add_heaps_test(${name} quarry::core ${name}.c)
endforeach()

# With assertions on, and a view of the inside.
foreach(name random memory index)
  add_heaps_test(${name} quarry-internal ${name}.c)
endforeach()

# Where Quarry is malloc too, and its main arena shares the program break.
if(TARGET quarry::quarry)
  foreach(name misuse sma)
    add_heaps_test(${name}-with-malloc quarry::quarry ${name}.c)
    target_compile_definitions(heaps-${name}-with-malloc PRIVATE QUARRY_IS_MALLOC)
  endforeach()
endif()
