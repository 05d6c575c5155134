# What `cmake --install` puts in a prefix. No installed file names the prefix, so it can be moved.

include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

set(generated ${PROJECT_BINARY_DIR}/CMakeFiles/package)

install(TARGETS ${QUARRY_LIBRARIES} EXPORT quarry INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY include/ TYPE INCLUDE)
if(TARGET quarry-launcher)
  install(TARGETS quarry-launcher)
  install(TARGETS quarry-witness LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
endif()

# ---- Manual pages ----

install(FILES man/quarry.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)

# Each function in a page's NAME section gets a page that leads there.
file(GLOB pages RELATIVE ${PROJECT_SOURCE_DIR}/man ${PROJECT_SOURCE_DIR}/man/*.3)
foreach(page ${pages})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS man/${page})
  file(READ man/${page} text)
  string(REGEX MATCH "\\.SH NAME[a-z_, \n]+" names "${text}")
  string(REGEX MATCHALL "[a-z_]+" names "${names}")
  get_filename_component(own_name ${page} NAME_WE)
  list(REMOVE_ITEM names ${own_name})
  set(files man/${page})
  foreach(name ${names})
    file(WRITE ${generated}/${name}.3 ".so man3/${page}\n")
    list(APPEND files ${generated}/${name}.3)
  endforeach()
  install(FILES ${files} DESTINATION ${CMAKE_INSTALL_MANDIR}/man3)
endforeach()

# ---- find_package(quarry) ----

if(TARGET quarry-shared)
  set(library ${CMAKE_INSTALL_LIBDIR}/libquarry.so)
  if(NOT IS_ABSOLUTE ${library})
    set(library $<INSTALL_PREFIX>/${library})
  endif()
  quarry_linker_keeps(keep ${library})
  target_link_options(quarry-shared INTERFACE $<INSTALL_INTERFACE:LINKER:${keep}>)
endif()

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/quarry)
write_basic_package_version_file(${generated}/quarry-config-version.cmake
                                 COMPATIBILITY SameMajorVersion)
install(EXPORT quarry NAMESPACE quarry:: FILE quarry-targets.cmake DESTINATION ${package_dir})
install(FILES cmake/quarry-config.cmake ${generated}/quarry-config-version.cmake
        DESTINATION ${package_dir})

# ---- pkg-config ----

# The flags hold no rpath: they also serve -static-pie, and glibc cannot start that with one.
function(quarry_install_pkg_config name description)
  file(RELATIVE_PATH libdir_to_includedir
       ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
  list(JOIN sanitizer_flags " " compile_flags)
  string(JOIN " " link_flags ${ARGN} -l${name} ${sanitizer_flags})
  configure_file(cmake/quarry.pc.in ${generated}/${name}.pc @ONLY)
  install(FILES ${generated}/${name}.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endfunction()

quarry_install_pkg_config(quarry-core "Quarry under its own names, leaving malloc alone")
if(TARGET quarry-tsan)
  quarry_install_pkg_config(quarry-tsan "A test's malloc and new on Quarry, under ThreadSanitizer"
                            ${QUARRY_TSAN_LINK_FLAGS})
endif()
if(TARGET quarry-shared)
  # One word that stands by itself, since build systems sort and filter these flags.
  quarry_linker_keeps(keep [[-L${libdir},-lquarry]])
  quarry_install_pkg_config(quarry "${PROJECT_DESCRIPTION}" -Wl,--undefined=malloc,${keep})
  quarry_install_pkg_config(quarry-compat "The interfaces of jemalloc and tcmalloc, on Quarry"
                            -Wl,${keep})
endif()
