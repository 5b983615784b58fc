# The CUDA plug-in. It is a library of its own, so that the program does not pay for cuBLAS and cuFFT without a GPU.
if(NOT DEFINED CMAKE_CUDA_COMPILER)
  find_program(NVCC nvcc HINTS ENV CUDA_HOME ENV CUDA_PATH /usr/local/cuda PATH_SUFFIXES bin)
  if(NOT NVCC)
    message(STATUS "No CUDA Toolkit was found: building for the CPU only")
    return()
  endif()
  set(CMAKE_CUDA_COMPILER ${NVCC} CACHE FILEPATH "")
endif()

# One architecture and its PTX, which the driver compiles for any later GPU. For a release:
# -DCMAKE_CUDA_ARCHITECTURES="75-real;80-real;86-real;89-real;90-real;100-real;120"
if(NOT DEFINED CMAKE_CUDA_ARCHITECTURES)
  set(CMAKE_CUDA_ARCHITECTURES 75 CACHE STRING "")
endif()
enable_language(CUDA)
find_package(CUDAToolkit REQUIRED)

add_library(slipsweep_cuda MODULE kernels/cuda/kernels.cu kernels/cuda/krylov.cu ${PLUGIN_SOURCES})
target_compile_options(slipsweep_cuda PRIVATE "$<$<COMPILE_LANGUAGE:CUDA>:-Werror=all-warnings;-Xcompiler=-fvisibility=hidden>")
target_link_libraries(slipsweep_cuda PRIVATE CUDA::cudart_static CUDA::cublas CUDA::cufft m)
target_link_options(slipsweep_cuda PRIVATE LINKER:--no-undefined)
set_target_properties(slipsweep_cuda PROPERTIES CUDA_STANDARD 17 INSTALL_RPATH_USE_LINK_PATH ON)
