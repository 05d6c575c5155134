# libquarry-tsan.a: a program's malloc and new on Quarry, under ThreadSanitizer.
#
# It has a copy of the core that the sanitizer cannot see, so that Quarry's locks order none of the
# program's threads. The files here stand between the two, and tell the sanitizer about each block.

add_library(quarry-tsan-core OBJECT ${QUARRY_CORE_SOURCES})
set_target_properties(quarry-tsan-core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)

add_library(quarry-tsan-layer OBJECT
  blocks.c heaps.c malloc.c new.c runtimes.c sanitizer.c unwatched_libc.c
  ../src/cxx/cxx_catch.c ../src/cxx/cxx_runtime.c)

foreach(target quarry-tsan-core quarry-tsan-layer)
  quarry_compile_sources(${target} PRIVATE)
  target_compile_options(${target} PRIVATE -fno-sanitize=all)
endforeach()
# A form of new that only leads to another must be a jump, or reports would lose its caller.
target_compile_options(quarry-tsan-layer PRIVATE -O2 -fno-builtin)

set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS
  new.c unwatched_core.h unwatched_libc.c) # they are read below

# In the core's object, each NAME that these files call unwatched_NAME is renamed so.
set(renames "")
foreach(file unwatched_core.h unwatched_libc.c)
  file(READ ${file} text)
  string(REGEX MATCHALL "\nUNWATCHED[A-Z_]*\\([a-z_]+" entries "${text}")
  list(TRANSFORM entries REPLACE ".*\\((.+)" "--redefine-sym=\\1=unwatched_\\1")
  list(APPEND renames ${entries})
endforeach()

# One object, so that a link takes all or nothing. The sanitizer has already defined malloc by then,
# so the link asks for the anchor. That is hidden, or a shared library's copy would satisfy it.
set(anchor quarry_tsan_anchor)
add_custom_command(OUTPUT quarry-tsan.o
  COMMAND ${CMAKE_OBJCOPY} ${renames} $<TARGET_OBJECTS:quarry-tsan-core> core.o
  COMMAND ${CMAKE_LINKER} -r core.o $<TARGET_OBJECTS:quarry-tsan-layer> -o joined.o
  COMMAND ${CMAKE_OBJCOPY} --localize-hidden joined.o
  COMMAND ${CMAKE_OBJCOPY} --globalize-symbol=${anchor} joined.o quarry-tsan.o
  DEPENDS quarry-tsan-core $<TARGET_OBJECTS:quarry-tsan-core>
          quarry-tsan-layer $<TARGET_OBJECTS:quarry-tsan-layer>
  COMMAND_EXPAND_LISTS VERBATIM)

add_library(quarry-tsan STATIC ${CMAKE_CURRENT_BINARY_DIR}/quarry-tsan.o)
add_library(quarry::tsan ALIAS quarry-tsan)
set_target_properties(quarry-tsan PROPERTIES
  EXPORT_NAME tsan LINKER_LANGUAGE C INTERPROCEDURAL_OPTIMIZATION OFF
  ARCHIVE_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_include_directories(quarry-tsan INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_link_libraries(quarry-tsan PRIVATE Threads::Threads ${CMAKE_DL_LIBS})
target_compile_options(quarry-tsan INTERFACE ${sanitizer_flags})

# clang++ links the sanitizer's own new and delete into the program, and they are not weak. Only the
# linker can overrule them. With g++ that would overrule a program's own forms instead.
file(READ new.c text)
string(REGEX MATCHALL "\nFORM\\(_Z[A-Za-z0-9_]+" forms "${text}")
list(TRANSFORM forms REPLACE ".*\\((.+)" "--defsym=\\1=quarry_tsan\\1")
list(JOIN forms , overrule_new)
target_link_options(quarry-tsan INTERFACE ${sanitizer_flags} LINKER:--undefined=${anchor}
  $<$<LINK_LANG_AND_ID:CXX,Clang>:LINKER:${overrule_new}>)

set(tsan_link_flags -Wl,--undefined=${anchor} -pthread)
if(CMAKE_C_COMPILER_ID MATCHES "Clang")
  list(APPEND tsan_link_flags -Wl,${overrule_new})
endif()
set(QUARRY_TSAN_LINK_FLAGS ${tsan_link_flags} PARENT_SCOPE) # for pkg-config
set(QUARRY_LIBRARIES ${QUARRY_LIBRARIES} quarry-tsan PARENT_SCOPE)
