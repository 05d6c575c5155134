# The launcher and the reports. The scenarios use the harness of ../blackbox.
add_compile_options(-fno-builtin)
add_compile_definitions(_GNU_SOURCE)
include_directories(../blackbox)

foreach(topic statistics sampling)
  add_executable(inspect-${topic} ${topic}.c)
  target_link_libraries(inspect-${topic} PRIVATE blackbox-harness)
  add_test(NAME inspect.${topic} COMMAND inspect-${topic})
  set_tests_properties(inspect.${topic} PROPERTIES TIMEOUT 300 LABELS inspect)
endforeach()

# Programs to be inspected, built as distributions build theirs: optimised, with no frame pointers.
function(inspect_subject name source)
  add_executable(subject-${name} subjects/${source})
  target_compile_options(subject-${name} PRIVATE -O2 -gdwarf-4 -fomit-frame-pointer)
  target_link_libraries(subject-${name} PRIVATE ${ARGN} quarry-test-support ${CMAKE_DL_LIBS})
endfunction()

add_library(subject-library SHARED subjects/library.c)
inspect_subject(holders holders.c)
inspect_subject(holders-archive holders.c quarry::quarry-static)
inspect_subject(holders-static holders.c quarry::quarry-static -static)
inspect_subject(static-parent parent.c -static)
inspect_subject(habits habits.c subject-library)
inspect_subject(shapes shapes.c)
inspect_subject(caller caller.c quarry::core)
inspect_subject(throwers throwers.cpp)
inspect_subject(throwers-archive throwers.cpp quarry::quarry-static)
add_library(subject-plugin MODULE subjects/library.c)

foreach(topic launcher delivery statistics_text picture profile leaks)
  add_test(NAME inspect.${topic} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/test_${topic}.py)
  set_tests_properties(inspect.${topic} PROPERTIES TIMEOUT 300 LABELS inspect ENVIRONMENT
    "LAUNCHER=$<TARGET_FILE:quarry-launcher>;SUBJECTS=${CMAKE_CURRENT_BINARY_DIR};PYTHONDONTWRITEBYTECODE=1")
endforeach()
