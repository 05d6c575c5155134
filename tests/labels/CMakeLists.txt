# Labels: the estimates, and the reports that show them.
add_compile_options(-fno-builtin)

add_executable(labels-estimates estimates.c)
target_link_libraries(labels-estimates PRIVATE quarry::core-static quarry-test-support m)
add_test(NAME labels.estimates COMMAND labels-estimates)

add_executable(labels-holder holder.c)
target_link_libraries(labels-holder PRIVATE quarry::quarry)
add_test(NAME labels.formats COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/test_formats.py)
set_tests_properties(labels.estimates labels.formats PROPERTIES TIMEOUT 300 ENVIRONMENT
  "LAUNCHER=$<TARGET_FILE:quarry-launcher>;SERVERS=;HOLDER=$<TARGET_FILE:labels-holder>;PYTHONDONTWRITEBYTECODE=1")
