// What the CUDA plug-in exports.
#include "host/backend/cuda/device.h"
#include "host/backend/cuda/portion.h"
#include "host/backend/cuda/workspace.h"

const Backend ssw_plugin_backend = {BACKEND_VERSION, "cuda",          count_gpus,   describe_gpu,
                                    try_gpu,         open_engine,     solve_on_gpu, close_engine,
                                    &cuda_krylov,    forget_residents};
