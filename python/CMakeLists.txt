# The package `fixfem` appears in build/python, and is installed as the component `python`.
find_package(Python3 3.9 COMPONENTS Interpreter Development.Module)
if(Python3_FOUND)
  find_package(pybind11 2.10 CONFIG QUIET)
endif()
if(NOT pybind11_FOUND)
  set(advice "needs the headers of Python and of pybind11: python3-dev and pybind11-dev on Debian")
  if(FIXFEM_PYTHON STREQUAL "AUTO")
    message(STATUS "The Python module is left out. It ${advice}.")
    return()
  endif()
  message(FATAL_ERROR "The Python module ${advice}.")
endif()

set(package ${CMAKE_CURRENT_BINARY_DIR}/fixfem)
Python3_add_library(fixfem_python MODULE WITH_SOABI source/host.cc source/module.cc)
set_target_properties(fixfem_python PROPERTIES OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${package}
  UNITY_BUILD ${FIXFEM_UNITY} CXX_VISIBILITY_PRESET hidden INSTALL_RPATH_USE_LINK_PATH ON)
target_link_libraries(fixfem_python PRIVATE fixfem::fixfem pybind11::headers)
target_compile_options(fixfem_python PRIVATE -O1 -Wall -Wextra $<$<BOOL:${FIXFEM_WERROR}>:-Werror>)
# The library's calls of its own functions then stay direct.
target_link_options(fixfem_python PRIVATE -Wl,-Bsymbolic-functions)

file(GLOB files CONFIGURE_DEPENDS fixfem/*.py fixfem/*.pyi fixfem/py.typed)
file(MAKE_DIRECTORY ${package})
foreach(file ${files})
  get_filename_component(name ${file} NAME)
  file(CREATE_LINK ${file} ${package}/${name} SYMBOLIC)
endforeach()

# Below /usr that is where Debian's Python looks; with another prefix, put it on PYTHONPATH.
set(FIXFEM_PYTHON_DIRECTORY lib/python3/dist-packages CACHE STRING "Where the package is installed")
install(TARGETS fixfem_python DESTINATION ${FIXFEM_PYTHON_DIRECTORY}/fixfem COMPONENT python)
install(FILES ${files} DESTINATION ${FIXFEM_PYTHON_DIRECTORY}/fixfem COMPONENT python)

# The compiled half fits one minor version of Python.
math(EXPR next_minor "${Python3_VERSION_MINOR} + 1")
set(python_dependencies
  ", python3 (>= 3.${Python3_VERSION_MINOR}), python3 (<< 3.${next_minor}), python3-numpy" PARENT_SCOPE)
set(python_program ${Python3_EXECUTABLE} PARENT_SCOPE)
