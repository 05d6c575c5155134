# <quarry/cxx.hpp>, and the recipe for Rust.
add_library(languages-containers OBJECT containers.cpp)
set_target_properties(languages-containers PROPERTIES CXX_STANDARD 17 CXX_EXTENSIONS OFF)
target_include_directories(languages-containers PRIVATE .. ${PROJECT_SOURCE_DIR}/include)
foreach(library quarry core-static)
  add_executable(languages-${library} $<TARGET_OBJECTS:languages-containers>)
  target_link_libraries(languages-${library} PRIVATE quarry::${library} quarry-test-support)
  add_test(NAME languages.containers-${library} COMMAND languages-${library})
endforeach()

add_test(NAME languages.compilers COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/test_languages.py)
set_tests_properties(languages.compilers PROPERTIES TIMEOUT 300 ENVIRONMENT
  "LIBRARIES=$<TARGET_FILE_DIR:quarry-core-shared>;SUPPORT=$<TARGET_FILE:quarry-test-support>")
