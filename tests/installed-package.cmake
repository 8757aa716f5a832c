# Installs the build in BUILD, then builds and runs examples/own-estimator from the installed files.
set(scratch ${BUILD}/tests/installed)
set(example ${scratch}/prefix/share/fixfem/examples/own-estimator)
file(REMOVE_RECURSE ${scratch})
file(MAKE_DIRECTORY ${scratch})

function(run)
  execute_process(COMMAND ${ARGV} WORKING_DIRECTORY ${scratch} RESULT_VARIABLE status
    OUTPUT_VARIABLE output ERROR_VARIABLE output)
  if(NOT status EQUAL 0)
    message(FATAL_ERROR "${ARGV} failed:\n${output}")
  endif()
endfunction()

run(${CMAKE_COMMAND} --install ${BUILD} --prefix ${scratch}/prefix)
run(${CMAKE_COMMAND} -S ${example} -B build -DCMAKE_PREFIX_PATH=${scratch}/prefix
  -DCMAKE_CXX_COMPILER=${COMPILER})
run(${CMAKE_COMMAND} --build build)
run(build/own-estimator ${example}/own-estimator.prm)

foreach(name convergence.csv convergence.tex history.csv report.html solution.vtu)
  if(NOT EXISTS ${scratch}/output/${name})
    message(FATAL_ERROR "The example wrote no ${name}.")
  endif()
endforeach()
file(READ ${scratch}/output/parameters.prm parameters)
if(NOT parameters MATCHES "= textbook" OR NOT parameters MATCHES "= damped")
  message(FATAL_ERROR "parameters.prm does not name the registered classes.")
endif()
# The tolerance is a hundredth of sqrt(eps) |grad u|, which is 0.166 for the exact solution.
file(READ ${scratch}/output/summary.json summary)
if(NOT summary MATCHES "\"error\": ([0-9.e-]+)" OR NOT CMAKE_MATCH_1 LESS 0.00166)
  message(FATAL_ERROR "The error is above the tolerance:\n${summary}")
endif()
file(REMOVE_RECURSE ${scratch})
