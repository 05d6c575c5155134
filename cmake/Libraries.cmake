# libquarry and libquarry-core, shared and static.

set(THREADS_PREFER_PTHREAD_FLAG ON)
find_package(Threads REQUIRED)

file(GLOB QUARRY_SOURCES CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/src/*/*.c)
set(QUARRY_MALLOC_SOURCES ${QUARRY_SOURCES})
list(FILTER QUARRY_MALLOC_SOURCES EXCLUDE REGEX "/src/api/core\\.c$")
set(QUARRY_CORE_SOURCES ${QUARRY_SOURCES})
list(FILTER QUARRY_CORE_SOURCES EXCLUDE REGEX "/(libc|new|delete|cxx)[a-z_]*\\.c$")

set(sanitizer_flags "")
if(QUARRY_SANITIZE)
  if(NOT QUARRY_SANITIZE MATCHES "^(thread|address|undefined)$")
    message(FATAL_ERROR "QUARRY_SANITIZE is \"${QUARRY_SANITIZE}\"; use thread, address or undefined.")
  endif()
  set(sanitizer_flags -fsanitize=${QUARRY_SANITIZE} -fno-sanitize-recover=all)
endif()

include(${CMAKE_CURRENT_LIST_DIR}/Checkers.cmake)

# The profiler's own copy of libgcc's unwinder: see src/trace/unwinder.c. Not every tool chain has one
# that suits its C library.
include(CheckLinkerFlag)
set(embed_unwinder -static-libgcc LINKER:--undefined=_Unwind_Backtrace)
check_linker_flag(C "${embed_unwinder}" QUARRY_CAN_EMBED_UNWINDER)
# Quarry sees its searches for tables. The second symbol brings in the file that has the first.
set(wrap_unwinder LINKER:--wrap=_Unwind_Find_FDE,--undefined=__register_frame_info)

# Gives a target the flags that the code in src/ needs. SCOPE is PRIVATE, or PUBLIC for the tests.
function(quarry_compile_sources target scope)
  set_target_properties(${target} PROPERTIES
    C_STANDARD 11 C_EXTENSIONS OFF C_VISIBILITY_PRESET hidden POSITION_INDEPENDENT_CODE ON
    INTERPROCEDURAL_OPTIMIZATION OFF)
  target_include_directories(${target} ${scope}
    ${PROJECT_SOURCE_DIR}/src ${PROJECT_SOURCE_DIR}/include)
  target_compile_definitions(${target} ${scope} _GNU_SOURCE
    $<$<CONFIG:Debug>:QUARRY_ASSERTIONS> $<$<BOOL:${QUARRY_SANITIZE}>:QUARRY_SANITIZED>)
  target_compile_options(${target} ${scope} ${sanitizer_flags}
    -fno-strict-aliasing       # the same bytes are a block, then a hole, then a slab
    -fno-builtin-malloc -fno-builtin-calloc)
  # In glibc the other models may allocate. In musl they do not, and this one rules out dlopen.
  if(QUARRY_TARGET_GLIBC OR target STREQUAL quarry-objects)
    target_compile_options(${target} ${scope} -ftls-model=initial-exec)
  endif()
  target_compile_options(${target} PRIVATE
    -fexceptions               # std::bad_alloc passes through operator new
    -fno-function-sections     # the profiler knows our frames by the bounds of one section
    -fno-plt -fno-lto -Wshadow -Wstrict-prototypes)
endfunction()

# Adds NAME-shared and NAME-static, which users know as quarry::ALIAS and quarry::ALIAS-static.
function(quarry_add_libraries name alias)
  # One translation unit lets the compiler inline across files.
  add_library(${name}-objects OBJECT ${ARGN})
  quarry_compile_sources(${name}-objects PRIVATE)
  target_compile_options(${name}-objects PRIVATE ${checker_flags})
  set_target_properties(${name}-objects PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)

  add_library(${name}-shared SHARED $<TARGET_OBJECTS:${name}-objects>)
  add_library(quarry::${alias} ALIAS ${name}-shared)
  set_target_properties(${name}-shared PROPERTIES
    EXPORT_NAME ${alias} VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
  # Threads and blocks may outlive a dlclose. Two segments load faster than four.
  target_link_options(${name}-shared PRIVATE LINKER:-z,nodelete,-z,now,-z,noseparate-code)
  if(QUARRY_CAN_EMBED_UNWINDER)
    target_link_options(${name}-shared PRIVATE ${embed_unwinder} ${wrap_unwinder})
  endif()

  add_library(${name}-static STATIC $<TARGET_OBJECTS:${name}-objects>)
  add_library(quarry::${alias}-static ALIAS ${name}-static)
  set_target_properties(${name}-static PROPERTIES EXPORT_NAME ${alias}-static)
  # In an archive, hidden symbols would still clash with a program's own: make them local.
  add_custom_command(TARGET ${name}-static POST_BUILD
    COMMAND ${CMAKE_OBJCOPY} --localize-hidden $<TARGET_FILE:${name}-static> VERBATIM)

  foreach(target ${name}-shared ${name}-static)
    set_target_properties(${target} PROPERTIES
      OUTPUT_NAME ${name} LINKER_LANGUAGE C INTERPROCEDURAL_OPTIMIZATION OFF)
    target_include_directories(${target} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
    target_link_libraries(${target} PRIVATE Threads::Threads ${CMAKE_DL_LIBS})
    target_compile_options(${target} INTERFACE ${sanitizer_flags})
    target_link_options(${target} PUBLIC ${sanitizer_flags})
  endforeach()
  set(QUARRY_LIBRARIES ${QUARRY_LIBRARIES} ${name}-shared ${name}-static PARENT_SCOPE)
endfunction()

# Sets VARIABLE to linker arguments that keep a shared library even under --as-needed.
function(quarry_linker_keeps variable library)
  set(${variable} --push-state,--no-as-needed,${library},--pop-state PARENT_SCOPE)
endfunction()

set(QUARRY_LIBRARIES "")
quarry_add_libraries(quarry-core core ${QUARRY_CORE_SOURCES})

# A sanitizer brings a malloc of its own.
if(NOT QUARRY_SANITIZE)
  quarry_add_libraries(quarry quarry ${QUARRY_MALLOC_SOURCES})

  # See src/process/load.c. The loader honours this for one library only. Before glibc 2.34
  # libpthread needs to be that one: until its initialiser has run, no thread can be started.
  quarry_check_target(QUARRY_TARGET_OLD_GLIBC "__GLIBC__ == 2 && __GLIBC_MINOR__ < 34"
                      "#include <stdio.h>")
  if(NOT QUARRY_TARGET_OLD_GLIBC)
    target_link_options(quarry-shared PRIVATE LINKER:-z,initfirst)
  endif()

  # A linker passes over a library unless it sees the program use it, and a program may allocate
  # only through libc or libstdc++. gcc's LTO hides even its calls of malloc.
  quarry_linker_keeps(keep_built $<TARGET_FILE:quarry-shared>)
  target_link_options(quarry-shared INTERFACE $<BUILD_INTERFACE:LINKER:${keep_built}>)
  target_link_options(quarry-static INTERFACE LINKER:--undefined=malloc)
endif()
