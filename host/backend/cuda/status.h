// Turns the status of a call to the CUDA runtime or a library into an error that names the call.
#ifndef SSW_HOST_BACKEND_CUDA_STATUS_H
#define SSW_HOST_BACKEND_CUDA_STATUS_H

#include <cuda_runtime_api.h>

#include "host/base/error.h"

bool runtime_ok(cudaError_t status, const char *call, Error *error);
bool library_ok(int status, const char *call, Error *error);

#define CUDA(call) TRY(runtime_ok(call, #call, error))
#define LIBRARY(call) TRY(library_ok((int)(call), #call, error))

#endif
