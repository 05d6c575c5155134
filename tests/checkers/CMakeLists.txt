# Each test makes a build of Quarry for its checker, as a user would, with this folder's subject/.
foreach(checker Valgrind AddressWithGcc AddressWithClang) # the longest first
  add_test(NAME checkers.${checker}
    COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/test_checkers.py ${checker})
  set_tests_properties(checkers.${checker} PROPERTIES
    TIMEOUT 600 LABELS checkers ENVIRONMENT BUILDS=${CMAKE_CURRENT_BINARY_DIR})
endforeach()
