# model_test(NAME holds|fails SWITCH...)
function(model_test name)
  add_test(NAME models.${name} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check.sh
                                       ${CMAKE_CURRENT_SOURCE_DIR}/gate.pml ${ARGN})
  set_tests_properties(models.${name} PROPERTIES TIMEOUT 300 LABELS models)
endfunction()

model_test(gate holds)
model_test(gate_without_its_store fails -DNO_STORE)
model_test(gate_with_pages_in_any_order fails -DANY_ORDER)
model_test(split_counter fails -DCOUNTER)
model_test(indivisible_counter holds -DCOUNTER -DINDIVISIBLE)
