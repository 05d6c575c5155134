# The examples are built with the tests, and run as tests.
if(TARGET quarry::quarry)
  add_executable(example-workers workers.c)
  target_link_libraries(example-workers PRIVATE quarry::quarry Threads::Threads)
  add_test(NAME example.workers COMMAND example-workers)
endif()
add_executable(example-server server.c) # tests/manual runs these
add_executable(example-importer importer.c)
add_subdirectory(heaps)
