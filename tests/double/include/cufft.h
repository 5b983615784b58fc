// The part of cuFFT that slipsweep uses, as the strict test double provides it.
#ifndef SSW_DOUBLE_CUFFT_H
#define SSW_DOUBLE_CUFFT_H

#include <cuda_runtime_api.h>

typedef enum {
  CUFFT_SUCCESS = 0,
  CUFFT_INVALID_PLAN = 1,
  CUFFT_ALLOC_FAILED = 2,
  CUFFT_INVALID_VALUE = 4,
  CUFFT_EXEC_FAILED = 6,
  CUFFT_NO_WORKSPACE = 13
} cufftResult;
typedef enum { CUFFT_D2Z = 0x6a, CUFFT_Z2D = 0x6c } cufftType;
typedef int cufftHandle;

typedef struct {
  double x, y;
} cufftDoubleComplex;

cufftResult cufftCreate(cufftHandle *plan);
cufftResult cufftSetAutoAllocation(cufftHandle plan, int automatic);
cufftResult cufftMakePlanMany(cufftHandle plan, int rank, int *n, int *inembed, int istride,
                              int idist, int *onembed, int ostride, int odist, cufftType type,
                              int batch, size_t *work_bytes);
cufftResult cufftSetWorkArea(cufftHandle plan, void *area);
cufftResult cufftSetStream(cufftHandle plan, cudaStream_t stream);
cufftResult cufftExecD2Z(cufftHandle plan, double *in, cufftDoubleComplex *out);
cufftResult cufftExecZ2D(cufftHandle plan, cufftDoubleComplex *in, double *out);
cufftResult cufftDestroy(cufftHandle plan);

#endif
