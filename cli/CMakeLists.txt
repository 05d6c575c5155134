# The `quarry` command. It does not link the library, but shares the files that know its settings
# and print its reports: see target/mirror.c.
include(GNUInstallDirs)
file(RELATIVE_PATH bin_to_lib ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})

include(shared_sources.cmake)
file(GLOB own_sources CONFIGURE_DEPENDS *.c */*.c)
list(FILTER own_sources EXCLUDE REGEX "/profile/lines_[^/]*$") # one of them: see below

add_executable(quarry-launcher ${own_sources} ${shared_sources})
set_target_properties(quarry-launcher PROPERTIES
  OUTPUT_NAME quarry RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR} C_STANDARD 11)
target_include_directories(quarry-launcher PRIVATE
  . ${PROJECT_SOURCE_DIR}/src ${PROJECT_SOURCE_DIR}/include)
target_compile_definitions(quarry-launcher PRIVATE _GNU_SOURCE
  LIBRARY_NAME="$<TARGET_SONAME_FILE_NAME:quarry-shared>" BIN_TO_LIB="${bin_to_lib}")
target_link_libraries(quarry-launcher PRIVATE m Threads::Threads)
add_dependencies(quarry-launcher quarry-shared)

# Profiles use zlib and elfutils if this tool chain has them, and otherwise run gzip and addr2line.
# Linking is the test, since a cross build must not find the host's. Set a variable to OFF to do
# without that library.
function(quarry_check_library variable library header function)
  set(CMAKE_REQUIRED_LIBRARIES ${library})
  set(CMAKE_TRY_COMPILE_TARGET_TYPE EXECUTABLE)
  check_symbol_exists(${function} ${header} ${variable})
  if(${variable})
    target_link_libraries(quarry-launcher PRIVATE ${library})
  endif()
endfunction()

include(CheckSymbolExists)
quarry_check_library(QUARRY_ZLIB z zlib.h gzfwrite)
quarry_check_library(QUARRY_ELFUTILS dw elfutils/libdwfl.h dwarf_get_units)
if(QUARRY_ZLIB)
  target_compile_definitions(quarry-launcher PRIVATE HAVE_ZLIB)
endif()
if(QUARRY_ELFUTILS)
  target_sources(quarry-launcher PRIVATE profile/lines_elfutils.c)
else()
  target_sources(quarry-launcher PRIVATE profile/lines_addr2line.c)
endif()

set(page ${CMAKE_CURRENT_SOURCE_DIR}/profile/flame_graph.html)
set_source_files_properties(profile/write_flame_graph.c PROPERTIES
  OBJECT_DEPENDS ${page} COMPILE_DEFINITIONS PAGE_FILE="${page}")

# For programs that need jemalloc or tcmalloc.
target_compile_definitions(quarry-launcher PRIVATE
  COMPAT_NAME="$<TARGET_SONAME_FILE_NAME:quarry-compat>")
add_dependencies(quarry-launcher quarry-compat)

# What `quarry compare` preloads to learn whose malloc a program has. It reads its own slot for
# malloc, which must therefore exist and be filled at once.
add_library(quarry-witness MODULE compare/witness/witness.c target/process_stat.c)
set_target_properties(quarry-witness PROPERTIES
  PREFIX "" LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR} C_STANDARD 11 C_VISIBILITY_PRESET hidden)
target_include_directories(quarry-witness PRIVATE . ${PROJECT_SOURCE_DIR}/src)
target_compile_definitions(quarry-witness PRIVATE _GNU_SOURCE)
target_compile_options(quarry-witness PRIVATE -fplt -fno-lto)
target_link_options(quarry-witness PRIVATE LINKER:-z,now,-z,noseparate-code)
target_compile_definitions(quarry-launcher PRIVATE WITNESS_NAME="$<TARGET_FILE_NAME:quarry-witness>")
add_dependencies(quarry-launcher quarry-witness)
