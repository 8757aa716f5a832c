cmake_minimum_required(VERSION 3.18)
project(own-estimator CXX)

find_package(fixfem REQUIRED)
add_executable(own-estimator own-estimator.cc)
target_link_libraries(own-estimator PRIVATE fixfem::fixfem)
