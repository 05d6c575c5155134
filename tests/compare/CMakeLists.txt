# `quarry compare`.
add_compile_options(-fno-builtin)
add_compile_definitions(_GNU_SOURCE)
link_libraries(Threads::Threads)

# One program, linked in each way. compare_subject(NAME LINK_ITEM...)
add_library(compare-subject OBJECT subject.c)
function(compare_subject name)
  add_executable(compare-${name} $<TARGET_OBJECTS:compare-subject>)
  set_target_properties(compare-${name} PROPERTIES OUTPUT_NAME ${name})
  target_link_libraries(compare-${name} PRIVATE ${ARGN})
endfunction()

add_library(compare-own-malloc OBJECT allocator.c)
compare_subject(plain)
compare_subject(static -static)
compare_subject(own compare-own-malloc)
compare_subject(linked -l:libjemalloc.so.2)

# Its malloc is a stub in the program, whoever serves it.
add_executable(compare-fixed subject.c)
set_target_properties(compare-fixed PROPERTIES OUTPUT_NAME fixed)
target_compile_options(compare-fixed PRIVATE -fno-pie)
target_link_options(compare-fixed PRIVATE -no-pie)

add_library(compare-allocator MODULE allocator.c)
add_library(compare-bystander MODULE bystander.c)

add_executable(compare-statistics statistics.c ${PROJECT_SOURCE_DIR}/cli/compare/statistics.c)
target_include_directories(compare-statistics PRIVATE
  ${PROJECT_SOURCE_DIR}/cli ${PROJECT_SOURCE_DIR}/src)
target_link_libraries(compare-statistics PRIVATE quarry-test-support m)
add_test(NAME compare.statistics COMMAND compare-statistics)
set_tests_properties(compare.statistics PROPERTIES LABELS compare)

foreach(topic flags proof measures endings servers)
  add_test(NAME compare.${topic} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/test_${topic}.py)
  set_tests_properties(compare.${topic} PROPERTIES TIMEOUT 300 LABELS compare ENVIRONMENT
    "LAUNCHER=$<TARGET_FILE:quarry-launcher>;SUBJECTS=${CMAKE_CURRENT_BINARY_DIR};PYTHONDONTWRITEBYTECODE=1")
endforeach()
