#include "host/backend/cuda/status.h"

#include <string.h>

bool runtime_ok(cudaError_t status, const char *call, Error *error) {
  if (status != cudaSuccess) {
    return FAIL(error, "the GPU failed in %.*s: %s (error %d)", (int)strcspn(call, "("), call,
                cudaGetErrorString(status), (int)status);
  }
  return true;
}

bool library_ok(int status, const char *call, Error *error) {
  if (status != 0) {
    return FAIL(error, "the GPU failed in %.*s (status %d)", (int)strcspn(call, "("), call, status);
  }
  return true;
}
