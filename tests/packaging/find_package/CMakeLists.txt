cmake_minimum_required(VERSION 3.18)
project(user LANGUAGES ${LANGUAGE})

find_package(quarry ${VERSION} REQUIRED)

include(../programs/programs.cmake)
