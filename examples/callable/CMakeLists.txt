cmake_minimum_required(VERSION 3.18)
project(callable CXX)

find_package(fixfem REQUIRED)
add_executable(callable callable.cc)
target_link_libraries(callable PRIVATE fixfem::fixfem)
