# libquarry-compat, and how the launcher comes to add it.
add_compile_options(-fno-builtin)
add_compile_definitions(_GNU_SOURCE)
include_directories(${PROJECT_SOURCE_DIR}/include)

function(compat_program name source)
  add_executable(compat-${name} ${source})
  target_link_libraries(compat-${name} PRIVATE ${ARGN} quarry-test-support)
endfunction()

function(compat_test name)
  add_test(NAME compat.${name} COMMAND ${ARGN})
  set_tests_properties(compat.${name} PROPERTIES TIMEOUT 300 LABELS compat ENVIRONMENT
    "LAUNCHER=$<TARGET_FILE:quarry-launcher>;SUBJECTS=${CMAKE_CURRENT_BINARY_DIR};PYTHONDONTWRITEBYTECODE=1")
endfunction()

# One program runs on the real library, which shows that it asks for nothing that the real one
# lacks, and then under the launcher.
function(contract_tests name library source)
  compat_program(${name} ${source} ${library})
  compat_test(${name}.real compat-${name})
  compat_test(${name}.launched quarry-launcher run -- $<TARGET_FILE:compat-${name}> quarry)
endfunction()

contract_tests(jemalloc jemalloc jemalloc_contract.c)
contract_tests(arenas jemalloc jemalloc_arenas.c)
contract_tests(tcmalloc_minimal tcmalloc_minimal tcmalloc_contract.cpp)
contract_tests(tcmalloc tcmalloc tcmalloc_contract.cpp)

compat_program(jemalloc-linked jemalloc_contract.c quarry::compat)
compat_program(tcmalloc-linked tcmalloc_contract.cpp quarry::compat)
compat_program(controls controls.c quarry::compat)
foreach(program jemalloc-linked tcmalloc-linked controls)
  compat_test(${program} compat-${program} quarry)
endforeach()
set_target_properties(compat-tcmalloc_minimal compat-tcmalloc compat-tcmalloc-linked
                      PROPERTIES CXX_STANDARD 17)

add_library(compat-no-syslog MODULE no_syslog.c)
compat_program(settings settings.c quarry::compat)
foreach(topic conf launcher programs)
  compat_test(${topic} ${CMAKE_CURRENT_SOURCE_DIR}/test_${topic}.py)
endforeach()
