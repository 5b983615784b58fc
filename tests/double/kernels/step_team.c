// A file of CUDA kernels, compiled as C for the test double.
#include <kernel_as_c.h>

#include "kernels/cuda/step_team.cu"
