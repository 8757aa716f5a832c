# `cmake --install` and the Debian package.
include(CMakePackageConfigHelpers)

set(package_directory ${CMAKE_INSTALL_LIBDIR}/cmake/fixfem)
set_target_properties(fixfem fixfem-tutorial PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS fixfem fixfem-tutorial)
install(TARGETS fixfem_library EXPORT fixfem-targets)
install(EXPORT fixfem-targets NAMESPACE fixfem:: DESTINATION ${package_directory})
install(DIRECTORY include/fixfem ${alias_directory}/fixfem TYPE INCLUDE)
install(DIRECTORY prm examples tutorial DESTINATION ${CMAKE_INSTALL_DATADIR}/fixfem
  PATTERN "output*" EXCLUDE PATTERN "build*" EXCLUDE)
install(FILES README.md TYPE DOC)
install(DIRECTORY doc TYPE DOC)

configure_package_config_file(cmake/fixfem-config.cmake.in fixfem-config.cmake
  INSTALL_DESTINATION ${package_directory})
write_basic_package_version_file(fixfem-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/fixfem-dependencies.cmake ${PROJECT_BINARY_DIR}/fixfem-config.cmake
  ${PROJECT_BINARY_DIR}/fixfem-config-version.cmake DESTINATION ${package_directory})

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The fixfem developers")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
# The shared libraries are found from the program; the -dev packages serve programs that link fixfem.
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS
  "libdeal.ii-dev (>= 9.4), libboost-program-options-dev, libboost-serialization-dev, \
libsuitesparse-dev, libarpack2-dev, libdeflate-dev, openmpi-bin${python_dependencies}")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "gnuplot-nox | gnuplot")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "python3-matplotlib")
include(CPack)
