cmake_minimum_required(VERSION 3.18)
project(user LANGUAGES ${LANGUAGE})

enable_testing()
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_INTERPROCEDURAL_OPTIMIZATION ON)
add_compile_options(-Wpedantic -Werror)

include(FetchContent)
FetchContent_Declare(quarry GIT_REPOSITORY ${URL} GIT_TAG main)
FetchContent_MakeAvailable(quarry)

include(../programs/programs.cmake)
