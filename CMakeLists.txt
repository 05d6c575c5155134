cmake_minimum_required(VERSION 3.18)

file(STRINGS include/quarry.h version_line REGEX "^#define QUARRY_VERSION ")
string(REGEX MATCH "[0-9.]+" version "${version_line}")
project(quarry VERSION ${version} LANGUAGES C
        DESCRIPTION "A fast, lean, checked multi-arena memory allocator")

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" top_level)

option(QUARRY_TESTS "Build the tests and examples" OFF)
option(QUARRY_BENCHMARKS "Build the benchmarks" OFF)
option(QUARRY_INSTALL "Add the rules for cmake --install" ${top_level})
option(QUARRY_WERROR "Treat warnings as errors" OFF)
option(QUARRY_VALGRIND "Describe every block to Valgrind's Memcheck" OFF)
set(QUARRY_SANITIZE "" CACHE STRING "Build the core libraries for: thread, address or undefined")

if(top_level)
  if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "The kind of build" FORCE)
  endif()
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
elseif(NOT CMAKE_C_FLAGS MATCHES "(^| )-O")
  add_compile_options($<$<CONFIG:>:-O2>) # for a parent project that has no build type
endif()

if(top_level OR QUARRY_WERROR)
  add_compile_options(-Wall -Wextra $<$<BOOL:${QUARRY_WERROR}>:-Werror>)
else()
  add_compile_options(-w) # a parent's choice of warnings is for its own code
endif()

include(cmake/Platform.cmake)
include(cmake/Libraries.cmake)
if(TARGET quarry-shared)
  add_subdirectory(compat)
  add_subdirectory(cli)
endif()
if(QUARRY_SANITIZE STREQUAL "thread" AND QUARRY_TARGET_GLIBC)
  add_subdirectory(tsan)
endif()

if(QUARRY_TESTS)
  enable_language(CXX)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(examples)
endif()
if(QUARRY_BENCHMARKS)
  enable_language(CXX)
  add_subdirectory(bench)
endif()

if(QUARRY_INSTALL)
  include(cmake/Install.cmake)
  if(top_level)
    include(cmake/Package.cmake)
  endif()
endif()
