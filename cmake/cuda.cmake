# The CUDA plug-in. It is a library of its own, so that the program does not pay for cuBLAS and cuFFT without a GPU.
# Whatever is wrong with the toolkit, the CPU's build goes on.
set(OLDEST_CUDA 11.8)  # the first that knows sm_89 and sm_90
set(NVCC_OPTIONS -std=c++17 -Werror=all-warnings -Xcompiler=-fvisibility=hidden)

macro(build_without_cuda why)
  message(WARNING "Building for the CPU only, because ${why}")
  return()
endmacro()

if(DEFINED CMAKE_CUDA_COMPILER)
  set(NVCC ${CMAKE_CUDA_COMPILER})
else()
  find_program(NVCC nvcc HINTS ENV CUDA_HOME ENV CUDA_PATH /usr/local/cuda PATH_SUFFIXES bin)
endif()
if(NOT NVCC)
  message(STATUS "No CUDA Toolkit was found: building for the CPU only")
  return()
endif()

execute_process(COMMAND ${NVCC} --version OUTPUT_VARIABLE said ERROR_QUIET)
if(NOT said MATCHES "release ([0-9]+\\.[0-9]+)")
  build_without_cuda("${NVCC} does not run")
elseif(CMAKE_MATCH_1 VERSION_LESS OLDEST_CUDA)
  build_without_cuda("${NVCC} is of CUDA ${CMAKE_MATCH_1}, and ${OLDEST_CUDA} or later is needed")
endif()

# A host compiler that is too new for the toolkit shows here, and so does a missing library.
if(DEFINED CMAKE_CUDA_HOST_COMPILER)
  set(host_compiler -ccbin ${CMAKE_CUDA_HOST_COMPILER})
endif()
if(NOT NVCC_PROVEN STREQUAL NVCC)
  execute_process(
    COMMAND ${NVCC} ${host_compiler} -std=c++17 ${CMAKE_CURRENT_LIST_DIR}/cuda_trial.cu -lcublas -lcufft -lcusolver
            -o ${PROJECT_BINARY_DIR}/cuda_trial
    RESULT_VARIABLE failed OUTPUT_VARIABLE said ERROR_VARIABLE said)
  if(failed)
    build_without_cuda("${NVCC} cannot build a small program:\n${said}")
  endif()
  set(NVCC_PROVEN ${NVCC} CACHE INTERNAL "")
endif()

# Real code needs no compiling by the driver, and so runs on one that is older than the toolkit. The last
# architecture's PTX serves GPUs that are newer still. Each architecture takes a minute or two to build.
function(choose_architectures)
  execute_process(COMMAND ${NVCC} --list-gpu-code OUTPUT_VARIABLE known ERROR_QUIET)
  execute_process(COMMAND nvidia-smi --query-gpu=compute_cap --format=csv,noheader OUTPUT_VARIABLE said ERROR_QUIET)
  string(REGEX MATCHALL "[0-9]+\\.[0-9]\n" present "${said}")
  string(REGEX REPLACE "[.\n]" "" wanted "${present}")
  if(SLIPSWEEP_PACKAGE)
    list(APPEND wanted 75 80 86 89 90 100 120)
  endif()
  foreach(architecture IN LISTS wanted)
    if(known MATCHES "sm_${architecture}\n")
      list(APPEND chosen ${architecture})
    endif()
  endforeach()
  if(NOT chosen)
    message(STATUS "No GPU that this nvcc knows is present. To build for other machines, add -DSLIPSWEEP_PACKAGE=ON")
    set(chosen 75)
  endif()
  list(REMOVE_DUPLICATES chosen)
  list(SORT chosen COMPARE NATURAL)
  list(POP_BACK chosen last)
  list(TRANSFORM chosen APPEND -real)
  set(CMAKE_CUDA_ARCHITECTURES ${chosen} ${last} PARENT_SCOPE)
endfunction()

if(NOT DEFINED CMAKE_CUDA_ARCHITECTURES AND NOT DEFINED ENV{CUDAARCHS})
  choose_architectures()
endif()
set(CMAKE_CUDA_COMPILER ${NVCC} CACHE FILEPATH "")
enable_language(CUDA)
find_package(CUDAToolkit REQUIRED)
message(STATUS "Building the CUDA plug-in for ${CMAKE_CUDA_ARCHITECTURES}")

add_library(slipsweep_cuda MODULE ${CUDA_SOURCES} ${PLUGIN_SOURCES})
target_compile_options(slipsweep_cuda PRIVATE "$<$<COMPILE_LANGUAGE:CUDA>:${NVCC_OPTIONS}>")
target_link_libraries(slipsweep_cuda PRIVATE CUDA::cudart_static CUDA::cublas CUDA::cufft CUDA::cusolver m)
target_link_options(slipsweep_cuda PRIVATE LINKER:--no-undefined)
set_target_properties(slipsweep_cuda PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
