# The targets of scripts/fuzz. Without its sanitizers they are only listed, for clang-tidy.
foreach(name expression parameters mesh)
  add_executable(fuzz_${name} EXCLUDE_FROM_ALL ${name}.cc)
  target_link_libraries(fuzz_${name} PRIVATE fixfem::fixfem -fsanitize=fuzzer)
endforeach()
