pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)
pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET fftw3)

add_library(cuda_double OBJECT double/runtime.c double/memory.c double/blas.c double/fft.c)
target_include_directories(cuda_double PUBLIC double/include)
target_link_libraries(cuda_double PUBLIC PkgConfig::LAPACK PkgConfig::FFTW Threads::Threads m)

# The CUDA plug-in's own sources, built on the double.
add_library(slipsweep_double MODULE double/kernels.c double/krylov.c ${PLUGIN_SOURCES})
target_link_libraries(slipsweep_double PRIVATE cuda_double)
target_link_options(slipsweep_double PRIVATE LINKER:--no-undefined)

# The same with every access to device memory metered, for bench/kernel_resources.py. It is built when asked for.
add_library(slipsweep_meter MODULE EXCLUDE_FROM_ALL double/meter.c ${PLUGIN_SOURCES})
add_library(metered_kernels OBJECT EXCLUDE_FROM_ALL double/kernels.c double/krylov.c)
target_include_directories(metered_kernels PRIVATE double/include)
target_compile_options(metered_kernels PRIVATE -g0 -fno-tree-vectorize -fno-tree-sra -fsanitize=kernel-address
  --param=asan-instrumentation-with-call-threshold=0 --param=asan-stack=0 --param=asan-globals=0)
target_link_libraries(slipsweep_meter PRIVATE metered_kernels cuda_double)

file(GLOB UNIT_TESTS CONFIGURE_DEPENDS unit/test_*.c)
foreach(source ${UNIT_TESTS})
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE core cuda_double PkgConfig::CMOCKA)
  add_test(NAME ${name} COMMAND ${name})
endforeach()

# Programs that the Python tests drive.
file(GLOB TOOLS CONFIGURE_DEPENDS tools/*.c)
foreach(source ${TOOLS})
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE core)
endforeach()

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
