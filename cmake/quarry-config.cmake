# Defines quarry::quarry and quarry::core, quarry::quarry-static and quarry::core-static, and
# quarry::compat. A build for ThreadSanitizer has the two core targets, and quarry::tsan.

include(CMakeFindDependencyMacro)
find_dependency(Threads)

include("${CMAKE_CURRENT_LIST_DIR}/quarry-targets.cmake")
