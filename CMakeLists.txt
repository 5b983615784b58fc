cmake_minimum_required(VERSION 3.18)
project(slipsweep VERSION 0.2.0 LANGUAGES C DESCRIPTION "Parametric sweeps of structures with friction joints")

option(SLIPSWEEP_CUDA "Build the CUDA plug-in if the CUDA Toolkit is found" ON)
option(SLIPSWEEP_PACKAGE "Build for every common GPU, whichever this machine has" OFF)
option(SLIPSWEEP_MPI "Build the MPI plug-in if MPI is found" ON)
option(SLIPSWEEP_TESTS "Build the tests and the CUDA test double" OFF)
option(SLIPSWEEP_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_C_FLAGS_RELEASE "-O2 -g")
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
include(GNUInstallDirs)

# Kernels fuse multiply-adds only where they say so, which keeps every copy of a loop bit for bit alike.
add_compile_options("$<$<COMPILE_LANGUAGE:C>:-Wall;-Wextra;-Wshadow;-Wvla;-Werror;-ffp-contract=off;-fno-math-errno>")
add_compile_options($<$<COMPILE_LANG_AND_ID:C,Clang>:-Wcomma>)
add_compile_definitions($<$<COMPILE_LANGUAGE:C>:_GNU_SOURCE> SLIPSWEEP_VERSION="${PROJECT_VERSION}")
include_directories(${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/include)
if(SLIPSWEEP_SANITIZE)
  add_compile_options(-O1 -g1 -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
endif()

include(cmake/dependencies.cmake)

# The one kernel source, once for each instruction set.
function(add_cpu_kernels isa lanes)
  add_library(kernels_${isa} OBJECT kernels/cpu/instance.c)
  target_compile_definitions(kernels_${isa} PRIVATE ISA=${isa} LANES=${lanes})
  target_compile_options(kernels_${isa} PRIVATE ${ARGN})
  target_link_libraries(kernels_${isa} PRIVATE PkgConfig::LAPACK $<TARGET_NAME_IF_EXISTS:OpenMP::OpenMP_C>)
  set(KERNEL_OBJECTS ${KERNEL_OBJECTS} $<TARGET_OBJECTS:kernels_${isa}> PARENT_SCOPE)
endfunction()
add_cpu_kernels(scalar 1 -fno-tree-vectorize)
add_cpu_kernels(portable 2)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  # Instrumenting these takes minutes, and the portable build is the same source.
  add_cpu_kernels(avx2 4 -mavx2 -mfma -fno-sanitize=all)
  add_cpu_kernels(avx512 8 -mavx512f -mavx512dq -mfma -fno-sanitize=all)
endif()

file(GLOB_RECURSE HOST_SOURCES CONFIGURE_DEPENDS host/*.c)
list(FILTER HOST_SOURCES EXCLUDE REGEX "/host/(cli|backend/cuda)/")
file(GLOB CLI_SOURCES CONFIGURE_DEPENDS host/cli/*.c)
file(GLOB PLUGIN_SOURCES CONFIGURE_DEPENDS host/backend/cuda/*.c)
file(GLOB CUDA_SOURCES CONFIGURE_DEPENDS kernels/cuda/*.cu)
list(APPEND PLUGIN_SOURCES ${PROJECT_SOURCE_DIR}/host/base/error.c ${PROJECT_SOURCE_DIR}/host/backend/workload.c)
file(RELATIVE_PATH PLUGIN_FROM_PROGRAM ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR}/slipsweep)

include(cmake/embedded.cmake)

add_library(core STATIC ${HOST_SOURCES} ${KERNEL_OBJECTS})
target_compile_definitions(core PRIVATE PLUGIN_FROM_PROGRAM="${PLUGIN_FROM_PROGRAM}" MATIO_LIBRARY="${MATIO_SONAME}"
                                        HDF5_LIBRARY="${HDF5_SONAME}")
target_include_directories(core SYSTEM PRIVATE ${ARPACK_HEADERS} ${CHOLMOD_HEADERS} ${HDF5_INCLUDE_DIRS})
target_link_libraries(core PUBLIC PkgConfig::CJSON PkgConfig::LAPACK PkgConfig::ARPACK PkgConfig::NLOPT PkgConfig::MINPACK
                                  PkgConfig::MINIZIP ${CHOLMOD_LIBRARY} ZLIB::ZLIB Threads::Threads ${OpenMP_C_LIBRARIES}
                                  ${CMAKE_DL_LIBS} m)

add_executable(slipsweep ${CLI_SOURCES})
target_link_libraries(slipsweep PRIVATE core)
set_target_properties(slipsweep PROPERTIES BUILD_RPATH "$ORIGIN" INSTALL_RPATH "$ORIGIN/${PLUGIN_FROM_PROGRAM}")

if(SLIPSWEEP_MPI AND NOT SLIPSWEEP_SANITIZE)
  pkg_search_module(MPI IMPORTED_TARGET mpi-c ompi-c mpich)
endif()
if(MPI_FOUND)
  add_library(slipsweep_mpi MODULE host/cli/mpi/plugin.c)
  target_link_libraries(slipsweep_mpi PRIVATE PkgConfig::MPI Threads::Threads)
endif()

if(SLIPSWEEP_CUDA AND NOT SLIPSWEEP_SANITIZE)
  include(cmake/cuda.cmake)
endif()

if(NOT SLIPSWEEP_SANITIZE)
  add_library(library SHARED $<TARGET_OBJECTS:core> ${KERNEL_OBJECTS})
  target_link_libraries(library PRIVATE core)
  target_include_directories(library INTERFACE $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  set_target_properties(library PROPERTIES OUTPUT_NAME slipsweep EXPORT_NAME slipsweep VERSION ${PROJECT_VERSION}
                                           SOVERSION ${PROJECT_VERSION_MAJOR})
endif()

# The benchmarks' yardstick, for this machine's widest vectors.
add_executable(peak EXCLUDE_FROM_ALL bench/peak.c)
target_compile_options(peak PRIVATE -march=native)
target_link_libraries(peak PRIVATE core)

if(SKBUILD)
  include(cmake/wheel.cmake)
elseif(NOT SLIPSWEEP_SANITIZE)
  include(cmake/install.cmake)
endif()
if(SLIPSWEEP_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
