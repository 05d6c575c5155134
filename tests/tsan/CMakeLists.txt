include(programs.cmake)

add_test(NAME tsan.imports COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/imports.sh
  ${PROJECT_BINARY_DIR}/tsan/core.o $<TARGET_FILE:tsan-correct>)

if(QUARRY_INSTALL)
  add_test(NAME tsan.installed COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/installed.sh
    ${PROJECT_BINARY_DIR} ${CMAKE_CXX_COMPILER})
endif()

# gcc's runtime is a shared library, and of another design. Debug is the quickest to compile.
if(CMAKE_C_COMPILER_ID MATCHES "Clang")
  add_test(NAME tsan.with_gcc COMMAND ${CMAKE_CTEST_COMMAND}
    --build-and-test ${CMAKE_CURRENT_SOURCE_DIR}/user ${CMAKE_CURRENT_BINARY_DIR}/gcc
    --build-generator ${CMAKE_GENERATOR} --build-noclean
    --build-options -DCMAKE_C_COMPILER=gcc -DCMAKE_CXX_COMPILER=g++ -DCMAKE_BUILD_TYPE=Debug
    --test-command ${CMAKE_CTEST_COMMAND} --output-on-failure)
endif()
