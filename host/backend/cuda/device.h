// The GPUs that there are, and what each can do.
#ifndef SSW_HOST_BACKEND_CUDA_DEVICE_H
#define SSW_HOST_BACKEND_CUDA_DEVICE_H

#include "host/backend/backend.h"

// As Backend has them.
bool count_gpus(int *count, Error *error);
bool describe_gpu(int device, DeviceFacts *facts, Error *error);
bool try_gpu(int device, Error *error);

#endif
