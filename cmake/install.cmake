# What `cmake --install` and `cpack` deliver.
# The schema comes from the parser's own table.
add_custom_command(OUTPUT sweep.schema.json COMMAND slipsweep schema > sweep.schema.json DEPENDS slipsweep)
add_custom_target(schema ALL DEPENDS sweep.schema.json)

file(RELATIVE_PATH HEADERS_FROM_LIBRARY ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(cmake/slipsweep.pc.in slipsweep.pc @ONLY)
include(CMakePackageConfigHelpers)
write_basic_package_version_file(slipsweep-config-version.cmake COMPATIBILITY AnyNewerVersion)

install(TARGETS slipsweep)
install(TARGETS library EXPORT slipsweep)
foreach(plugin slipsweep_cuda slipsweep_mpi)
  if(TARGET ${plugin})
    install(TARGETS ${plugin} DESTINATION ${CMAKE_INSTALL_LIBDIR}/slipsweep)
  endif()
endforeach()
install(DIRECTORY include/slipsweep TYPE INCLUDE)
install(EXPORT slipsweep NAMESPACE slipsweep:: FILE slipsweep-config.cmake
        DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/slipsweep)
install(FILES ${PROJECT_BINARY_DIR}/slipsweep-config-version.cmake DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/slipsweep)
install(FILES ${PROJECT_BINARY_DIR}/slipsweep.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
install(DIRECTORY sweeps examples DESTINATION ${CMAKE_INSTALL_DATADIR}/slipsweep)
install(FILES ${PROJECT_BINARY_DIR}/sweep.schema.json DESTINATION ${CMAKE_INSTALL_DATADIR}/slipsweep)
install(FILES README.md LICENSE TYPE DOC)
install(DIRECTORY docs TYPE DOC)

# The package does not depend on what the plug-ins need, so it installs on a machine with no CUDA or MPI.
execute_process(COMMAND ${PROJECT_SOURCE_DIR}/scripts/debian_depends.sh ${CJSON_LINK_LIBRARIES} ${LAPACK_LINK_LIBRARIES}
                        ${ARPACK_LINK_LIBRARIES} ${NLOPT_LINK_LIBRARIES} ${MINPACK_LINK_LIBRARIES}
                        ${CHOLMOD_LIBRARY} ${ZLIB_LIBRARIES} ${MATIO_LIBRARY} ${HDF5_FILE} ${MINIZIP_LINK_LIBRARIES}
                        ${OpenMP_gomp_LIBRARY}
                OUTPUT_VARIABLE CPACK_DEBIAN_PACKAGE_DEPENDS OUTPUT_STRIP_TRAILING_WHITESPACE)
set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_PACKAGE_CONTACT "The slipsweep project")
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS openmpi-bin)
include(CPack)
