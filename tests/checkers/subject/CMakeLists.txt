# A user's project: the program that the checkers watch.
cmake_minimum_required(VERSION 3.18)
project(subject C)

add_subdirectory(../../.. quarry EXCLUDE_FROM_ALL)
add_subdirectory(../../support support)

# Unoptimised, so that every mistake is made as it is written.
add_library(scenarios OBJECT main.c kinds.c mistakes.c correct.c)
target_compile_options(scenarios PRIVATE -O0 -Wall -Wextra)
target_compile_definitions(scenarios PRIVATE _GNU_SOURCE)
target_link_libraries(scenarios PRIVATE quarry::core quarry-test-support)

function(add_subject name library)
  add_executable(${name} $<TARGET_OBJECTS:scenarios>)
  target_link_libraries(${name} PRIVATE ${library} quarry-test-support)
endfunction()

add_subject(subject quarry::core)
add_subject(subject-static quarry::core-static)
if(TARGET quarry::quarry)
  add_subject(subject-with-malloc quarry::quarry)
endif()
