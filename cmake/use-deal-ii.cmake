# use_deal_ii(TARGET) stands in for deal_ii_setup_target(), which would add "-g -O2" behind our flags
# and so double the time of a build.
if(CMAKE_BUILD_TYPE STREQUAL "Debug")
  set(deal_ii_mode DEBUG)
  set(CMAKE_CXX_FLAGS_DEBUG "-O1 -g1 -D_GLIBCXX_ASSERTIONS")
else()
  set(deal_ii_mode RELEASE)
  set(CMAKE_CXX_FLAGS_RELEASE "-O2")
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    string(APPEND CMAKE_CXX_FLAGS_RELEASE " -fvect-cost-model=dynamic")
  endif()
endif()

# Of deal.II's flags we need those that choose the instruction set, such as -march=native: the size of
# its vectorized types depends on them, and its headers refuse a mismatch.
separate_arguments(deal_ii_machine_flags UNIX_COMMAND
  "${DEAL_II_CXX_FLAGS} ${DEAL_II_CXX_FLAGS_${deal_ii_mode}}")
list(FILTER deal_ii_machine_flags INCLUDE REGEX "^-(m[a-z]|x[A-Z])")
list(FILTER deal_ii_machine_flags EXCLUDE REGEX "^-mllvm")
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  string(REGEX MATCH "-fuse-ld=[a-z]+" deal_ii_linker "${DEAL_II_LINKER_FLAGS}")
endif()

function(use_deal_ii target)
  # Up to 9.4, deal.II gives its directories and definitions in variables. Later its target has them.
  target_include_directories(${target} SYSTEM PUBLIC ${DEAL_II_INCLUDE_DIRS})
  target_compile_definitions(${target} PUBLIC
    ${DEAL_II_USER_DEFINITIONS} ${DEAL_II_USER_DEFINITIONS_${deal_ii_mode}})
  target_compile_options(${target} PUBLIC ${deal_ii_machine_flags})
  target_link_libraries(${target} PUBLIC ${DEAL_II_TARGET_${deal_ii_mode}})
  # Of the hundred libraries that deal.II names, load only those that are used.
  target_link_options(${target} PUBLIC -Wl,--as-needed ${deal_ii_linker})
endfunction()
