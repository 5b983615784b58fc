// In place of the translated kernels, where there is no nvcc.
#include "tests/ptx/machine.h"

const Form ptx_forms[1];
const Program *const ptx_programs[] = {NULL};
