find_package(GTest REQUIRED)
include(GoogleTest)

file(GLOB test_sources CONFIGURE_DEPENDS *_test.cc)
add_executable(fixfem_tests support.cc random_problems.cc ordinary_problems.cc solid_meshes.cc
  ${test_sources})
# As in the library, names in unnamed namespaces must differ between the files.
set_target_properties(fixfem_tests PROPERTIES UNITY_BUILD ${FIXFEM_UNITY} UNITY_BUILD_BATCH_SIZE 10)
target_link_libraries(fixfem_tests PRIVATE fixfem::fixfem GTest::gtest nlohmann_json::nlohmann_json)
target_compile_options(fixfem_tests PRIVATE -O0)
target_compile_definitions(fixfem_tests PRIVATE FIXFEM_PROGRAM="$<TARGET_FILE:fixfem>"
  FIXFEM_TUTORIAL="$<TARGET_FILE:fixfem-tutorial>" FIXFEM_ROOT="${PROJECT_SOURCE_DIR}")
target_precompile_headers(fixfem_tests PRIVATE <gtest/gtest.h> <nlohmann/json.hpp> <filesystem>)
add_dependencies(fixfem_tests fixfem fixfem-tutorial)
gtest_discover_tests(fixfem_tests DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 120
  PROPERTIES TIMEOUT 900)
set_property(DIRECTORY APPEND PROPERTY TEST_INCLUDE_FILES ${CMAKE_CURRENT_SOURCE_DIR}/processors.cmake)

# The library example, with the value of reference-values.json.
add_executable(callable ${PROJECT_SOURCE_DIR}/examples/callable/callable.cc)
target_link_libraries(callable PRIVATE fixfem::fixfem)
add_test(NAME Library.TheExampleSolvesWithACallable COMMAND callable)
set_tests_properties(Library.TheExampleSolvesWithACallable PROPERTIES
  PASS_REGULAR_EXPRESSION "u\\(0.01, 0.5\\) = 0.5277")

# The test builds this example on its own. Here it is only listed, for clang-tidy.
add_executable(own-estimator EXCLUDE_FROM_ALL ${PROJECT_SOURCE_DIR}/examples/own-estimator/own-estimator.cc)
target_link_libraries(own-estimator PRIVATE fixfem::fixfem)
add_test(NAME Library.AnOwnEstimatorBuildsAgainstTheInstalledPackage
  COMMAND ${CMAKE_COMMAND} -DBUILD=${PROJECT_BINARY_DIR} -DCOMPILER=${CMAKE_CXX_COMPILER}
    -P ${CMAKE_CURRENT_SOURCE_DIR}/installed-package.cmake)

# The Python module has a test of CTest for each file of pytest.
if(TARGET fixfem_python)
  file(GLOB python_tests CONFIGURE_DEPENDS python/test_*.py)
  foreach(file ${python_tests})
    string(REGEX REPLACE ".*/test_(.*)\\.py" "Python.\\1" name ${file})
    add_test(NAME ${name} COMMAND ${python_program} -B -m pytest -q -p no:cacheprovider ${file})
    set_tests_properties(${name} PROPERTIES TIMEOUT 1500 ENVIRONMENT
      "PYTHONPATH=${PROJECT_BINARY_DIR}/python;FIXFEM_PROGRAM=$<TARGET_FILE:fixfem>;FIXFEM_BUILD_TYPE=$<CONFIG>")
  endforeach()
  set_tests_properties(Python.ranks Python.shipped_files PROPERTIES PROCESSORS 2)
endif()

add_subdirectory(fuzz)
