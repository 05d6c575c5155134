# Private heaps need only the core library. Each example checks itself and exits with 0.
foreach(name per_request static_buffer kernighan_ritchie never_give_back pools)
  add_executable(example-${name} ${name}.c)
  target_link_libraries(example-${name} PRIVATE quarry::core Threads::Threads)
  add_test(NAME example.${name} COMMAND example-${name})
endforeach()

set_tests_properties(example.pools PROPERTIES
  PASS_REGULAR_EXPRESSION "pooled 256.*1 block was never freed")
