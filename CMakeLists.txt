cmake_minimum_required(VERSION 3.18)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Debug links deal.II's assertions" FORCE)
endif()
project(fixfem VERSION 0.1.0 LANGUAGES C CXX
  DESCRIPTION "Adaptive fixed-point Galerkin solver for semilinear reaction-diffusion problems")

option(FIXFEM_TESTS "Build the tests" ON)
set(FIXFEM_PYTHON AUTO CACHE STRING "Build the Python module: ON, OFF, or AUTO if its headers are there")
option(FIXFEM_WERROR "Treat warnings in source/ as errors" OFF)

include(GNUInstallDirs)
include(cmake/fixfem-dependencies.cmake)
find_package(Boost 1.74 REQUIRED COMPONENTS program_options serialization)
find_package(nlohmann_json 3.9 REQUIRED)
find_library(DEFLATE_LIBRARY deflate REQUIRED)
find_path(DEFLATE_INCLUDE_DIR libdeflate.h REQUIRED)
find_library(CHOLMOD_LIBRARY cholmod REQUIRED)
find_library(UMFPACK_LIBRARY umfpack REQUIRED)
find_library(ARPACK_LIBRARY arpack REQUIRED)
find_path(CHOLMOD_INCLUDE_DIR cholmod.h PATH_SUFFIXES suitesparse REQUIRED)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
find_program(CCACHE_PROGRAM ccache)
if(CCACHE_PROGRAM)
  set(CMAKE_CXX_COMPILER_LAUNCHER ${CMAKE_COMMAND} -E env
    CCACHE_DEPEND=1 CCACHE_INODECACHE=1
    CCACHE_SLOPPINESS=pch_defines,time_macros,include_file_mtime,include_file_ctime
    ${CCACHE_PROGRAM})
endif()

include(cmake/use-deal-ii.cmake)

include(cmake/moved-headers.cmake)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS source/*.cc)
list(FILTER sources EXCLUDE REGEX "/source/main\\.cc$")
add_library(fixfem_library STATIC ${sources})
# The Python module holds the library too, so its code must fit a shared object.
set_target_properties(fixfem_library PROPERTIES OUTPUT_NAME fixfem EXPORT_NAME fixfem
  POSITION_INDEPENDENT_CODE ON VISIBILITY_INLINES_HIDDEN ON)
add_library(fixfem::fixfem ALIAS fixfem_library)
target_compile_features(fixfem_library PUBLIC cxx_std_17)
target_include_directories(fixfem_library PUBLIC
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<BUILD_INTERFACE:${alias_directory}>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_include_directories(fixfem_library SYSTEM PRIVATE ${CHOLMOD_INCLUDE_DIR} ${DEFLATE_INCLUDE_DIR})
use_deal_ii(fixfem_library)
target_link_libraries(fixfem_library PRIVATE ${CHOLMOD_LIBRARY} ${UMFPACK_LIBRARY} ${ARPACK_LIBRARY}
  ${DEFLATE_LIBRARY}
  Boost::serialization Boost::program_options $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)
target_compile_options(fixfem_library PRIVATE -fopenmp-simd -fno-math-errno -fno-trapping-math
  -fno-semantic-interposition)
include(cmake/unity-build.cmake)
set_source_files_properties(source/expression/interval.cc PROPERTIES
  COMPILE_OPTIONS "-frounding-math;-ftrapping-math")
# Clang has no vector forms of the mathematical functions, and would warn of each such loop.
set_source_files_properties(source/expression/array_math.cc PROPERTIES
  COMPILE_OPTIONS $<$<CXX_COMPILER_ID:Clang,AppleClang>:-Wno-pass-failed>)
set_source_files_properties(source/base/version.cc PROPERTIES
  COMPILE_DEFINITIONS FIXFEM_VERSION="${PROJECT_VERSION}")

add_executable(fixfem source/main.cc)
target_link_libraries(fixfem PRIVATE fixfem::fixfem)

# The tutorial program shares no code with the library.
add_executable(fixfem-tutorial tutorial/tutorial.cc)
use_deal_ii(fixfem-tutorial)

foreach(target fixfem_library fixfem fixfem-tutorial)
  target_compile_options(${target} PRIVATE -Wall -Wextra $<$<BOOL:${FIXFEM_WERROR}>:-Werror>)
endforeach()

if(FIXFEM_PYTHON)
  add_subdirectory(python)
endif()
if(FIXFEM_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
include(cmake/install.cmake)
