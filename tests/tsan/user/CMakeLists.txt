# A user's project, with Quarry's source inside it.
cmake_minimum_required(VERSION 3.18)
project(user LANGUAGES C CXX)
enable_testing()

set(QUARRY_SANITIZE thread CACHE STRING "")
add_subdirectory(../../.. quarry EXCLUDE_FROM_ALL)
include(../programs.cmake)
