# This folder needs nothing but deal.II, configured with Trilinos and muparser. Copy it anywhere, and
#     cmake -B build && cmake --build build && build/fixfem-tutorial
cmake_minimum_required(VERSION 3.18)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Debug links deal.II's assertions" FORCE)
endif()
project(fixfem-tutorial LANGUAGES C CXX)

find_package(deal.II 9.4 REQUIRED HINTS ${DEAL_II_DIR} $ENV{DEAL_II_DIR})
if(NOT DEAL_II_WITH_TRILINOS OR NOT DEAL_II_WITH_MUPARSER)
  message(FATAL_ERROR "This program needs a deal.II that was configured with Trilinos and muparser.")
endif()

add_executable(fixfem-tutorial tutorial.cc)
target_compile_features(fixfem-tutorial PRIVATE cxx_std_17)
if(CMAKE_BUILD_TYPE STREQUAL "Debug")
  deal_ii_setup_target(fixfem-tutorial DEBUG)
else()
  deal_ii_setup_target(fixfem-tutorial RELEASE)
endif()
