# A user's project, with Quarry installed.
cmake_minimum_required(VERSION 3.18)
project(user LANGUAGES CXX)

find_package(quarry REQUIRED)
add_executable(program program.cpp)
target_link_libraries(program PRIVATE quarry::tsan)
