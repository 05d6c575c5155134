# libquarry-compat: the interfaces of jemalloc and gperftools, on top of <quarry.h>.

# These hold none of the allocator's state: parsing, warnings, and C++'s exceptions.
set(shared_sources
  cxx/cxx_catch.c cxx/cxx_runtime.c os/file.c os/limits.c trace/modules.c trace/symbols.c text/text.c
  settings/option_list.c settings/option_table.c settings/parse.c settings/word.c)
list(TRANSFORM shared_sources PREPEND ${PROJECT_SOURCE_DIR}/src/)

add_library(quarry-compat SHARED
  figures.c load.c profiler.c setting.c
  jemalloc/background.c jemalloc/bins.c jemalloc/blocks.c jemalloc/conf.c jemalloc/controls.c
  jemalloc/handles.c jemalloc/mallctl.c jemalloc/snapshot.c jemalloc/stats_print.c
  tcmalloc/blocks.c tcmalloc/extension.c tcmalloc/extension_object.c tcmalloc/new.c
  tcmalloc/properties.c
  ${shared_sources})
add_library(quarry::compat ALIAS quarry-compat)
quarry_compile_sources(quarry-compat PRIVATE)
target_compile_options(quarry-compat PRIVATE -ffunction-sections) # to drop what is not used of those
target_include_directories(quarry-compat PRIVATE .)
target_link_libraries(quarry-compat PUBLIC quarry-shared PRIVATE Threads::Threads ${CMAKE_DL_LIBS})
set_target_properties(quarry-compat PROPERTIES
  EXPORT_NAME compat VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}
  LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR} INSTALL_RPATH $ORIGIN BUILD_WITH_INSTALL_RPATH ON)

# A mere dependency comes after libc in the search for malloc. glibc puts an auxiliary library just
# before the one that names it, so preloading or linking this one alone is enough.
target_link_options(quarry-compat PRIVATE
  LINKER:-z,nodelete,-z,now,-z,noseparate-code,--gc-sections
  LINKER:--auxiliary=$<TARGET_SONAME_FILE_NAME:quarry-shared>)

set(QUARRY_LIBRARIES ${QUARRY_LIBRARIES} quarry-compat PARENT_SCOPE)
