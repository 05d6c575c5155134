# Sets `shared_sources` to the library's files that the `quarry` command is built with too.
set(shared_sources
  map/footprint.c map/size_class.c inspect/profile_text.c inspect/stats.c inspect/stats_text.c
  os/clock.c trace/elf_file.c os/file.c text/format.c os/host.c os/limits.c os/lock.c os/memory.c
  text/text.c inspect/picture.c inspect/picture_svg.c inspect/label_text.c)
list(TRANSFORM shared_sources PREPEND ${PROJECT_SOURCE_DIR}/src/)
file(GLOB settings_sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/src/settings/*.c)
list(APPEND shared_sources ${settings_sources})
