find_package(PkgConfig REQUIRED)
pkg_check_modules(cmocka REQUIRED IMPORTED_TARGET GLOBAL cmocka)

add_subdirectory(support)
add_subdirectory(internal)
add_subdirectory(stress)
if(NOT QUARRY_SANITIZE AND EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/blackbox)
  add_subdirectory(blackbox)
endif()
