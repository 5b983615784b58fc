pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)
pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET fftw3)

add_library(cuda_double OBJECT double/runtime.c double/profile.c double/launch.c double/memory.c double/trace.c
                               double/blas.c double/fft.c ptx/machine.c ptx/access.c)
target_include_directories(cuda_double PUBLIC double/include)
target_link_libraries(cuda_double PUBLIC PkgConfig::LAPACK PkgConfig::FFTW Threads::Threads m)

# Gives a target the PTX that nvcc emits for the sources, as the tables that ptx/machine.c runs.
function(add_ptx target)
  if(NOT TARGET slipsweep_cuda)
    target_sources(${target} PRIVATE ptx/none.c)
    return()
  endif()
  find_package(Python3 REQUIRED COMPONENTS Interpreter)
  add_library(${target}_ptx OBJECT ${ARGN})
  target_compile_options(${target}_ptx PRIVATE ${NVCC_OPTIONS})
  set_target_properties(${target}_ptx PROPERTIES CUDA_PTX_COMPILATION ON CUDA_ARCHITECTURES 80-virtual)
  add_custom_command(
    OUTPUT ${target}_translated.c
    COMMAND Python3::Interpreter -B ${CMAKE_CURRENT_SOURCE_DIR}/ptx/translate.py ${target}_translated.c
            ${CUDAToolkit_BIN_DIR}/ptxas $<TARGET_OBJECTS:${target}_ptx>
    DEPENDS ${target}_ptx $<TARGET_OBJECTS:${target}_ptx> ptx/translate.py ptx/parse.py ptx/forms.py
    COMMAND_EXPAND_LISTS)
  set_source_files_properties(${target}_translated.c PROPERTIES COMPILE_OPTIONS "-g0;-w;-fno-strict-aliasing")
  target_sources(${target} PRIVATE ${target}_translated.c)
endfunction()

# The CUDA plug-in's own sources, built on the double: its kernels both as C and as PTX.
foreach(source ${CUDA_SOURCES})
  get_filename_component(name ${source} NAME_WE)
  list(APPEND KERNELS_AS_C double/kernels/${name}.c)
endforeach()
add_library(slipsweep_double MODULE ${KERNELS_AS_C} ${PLUGIN_SOURCES})
target_link_libraries(slipsweep_double PRIVATE cuda_double)
target_link_options(slipsweep_double PRIVATE LINKER:--no-undefined)
add_ptx(slipsweep_double ${CUDA_SOURCES})

file(GLOB UNIT_TESTS CONFIGURE_DEPENDS unit/test_*.c)
if(NOT TARGET slipsweep_cuda)
  list(FILTER UNIT_TESTS EXCLUDE REGEX test_ptx)
endif()
foreach(source ${UNIT_TESTS})
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE core cuda_double PkgConfig::CMOCKA)
  add_test(NAME ${name} COMMAND ${name})
  if(name STREQUAL test_ptx)
    add_ptx(${name} ptx/check.cu)
  else()
    target_sources(${name} PRIVATE ptx/none.c)
  endif()
endforeach()

# Programs that the Python tests drive.
file(GLOB TOOLS CONFIGURE_DEPENDS tools/*.c)
foreach(source ${TOOLS})
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE core)
endforeach()

add_executable(leapfrog judge/leapfrog.c)
target_link_libraries(leapfrog PRIVATE m)

# The wide builds have functions of their own. Each of these runs only where the processor can.
include(CheckCSourceRuns)
foreach(isa avx2 avx512)
  string(REPLACE avx512 avx512dq feature ${isa})
  check_c_source_runs("int main(void) { return !__builtin_cpu_supports(\"${feature}\"); }" RUNS_${isa})
  if(RUNS_${isa})
    add_executable(test_numbers_${isa} unit/test_numbers.c)
    target_compile_definitions(test_numbers_${isa} PRIVATE $<TARGET_PROPERTY:kernels_${isa},COMPILE_DEFINITIONS>)
    target_compile_options(test_numbers_${isa} PRIVATE $<TARGET_PROPERTY:kernels_${isa},COMPILE_OPTIONS>)
    target_link_libraries(test_numbers_${isa} PRIVATE core PkgConfig::CMOCKA)
    add_test(NAME test_numbers_${isa} COMMAND test_numbers_${isa})
  endif()
endforeach()
