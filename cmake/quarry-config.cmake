# Defines quarry::quarry and quarry::core, and quarry::quarry-static and quarry::core-static.

include(CMakeFindDependencyMacro)
find_dependency(Threads)

include("${CMAKE_CURRENT_LIST_DIR}/quarry-targets.cmake")
