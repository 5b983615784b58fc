// cuBLAS on LAPACK, with every pointer and leading dimension checked.
#include <cblas.h>
#include <cublas_v2.h>
#include <lapacke.h>
#include <stdlib.h>

#include "tests/double/double.h"

struct cublasContext {
  cudaStream_t stream;
};

cublasStatus_t cublasCreate(cublasHandle_t *handle) {
  *handle = calloc(1, sizeof **handle);
  return *handle ? CUBLAS_STATUS_SUCCESS : CUBLAS_STATUS_ALLOC_FAILED;
}

cublasStatus_t cublasDestroy(cublasHandle_t handle) {
  free(handle);
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasSetStream(cublasHandle_t handle, cudaStream_t stream) {
  handle->stream = stream;
  return CUBLAS_STATUS_SUCCESS;
}

static bool is_matrix(const double *data, int rows, int columns, int leading) {
  return rows > 0 && columns > 0 && leading >= rows &&
         on_device(data, ((size_t)(columns - 1) * (size_t)leading + (size_t)rows) * sizeof *data);
}

typedef struct {
  int m, n, k, lda, ldb, ldc;
  double alpha, beta;
  const double *a, *b;
  double *c;
} Product;

static cudaError_t run_product(const void *argument) {
  const Product *p = argument;
  cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, p->m, p->n, p->k, p->alpha, p->a, p->lda,
              p->b, p->ldb, p->beta, p->c, p->ldc);
  return cudaSuccess;
}

cublasStatus_t cublasDgemm(cublasHandle_t handle, cublasOperation_t op_a, cublasOperation_t op_b,
                           int m, int n, int k, const double *alpha, const double *a, int lda,
                           const double *b, int ldb, const double *beta, double *c, int ldc) {
  LOCKED;
  if (op_a || op_b || on_device(alpha, 0) || on_device(beta, 0) || !is_matrix(a, m, k, lda) ||
      !is_matrix(b, k, n, ldb) || !is_matrix(c, m, n, ldc)) {
    return CUBLAS_STATUS_INVALID_VALUE;
  }
  const Product product = {m, n, k, lda, ldb, ldc, *alpha, *beta, a, b, c};
  return defer(handle->stream, "gemm", run_product, &product, sizeof product)
             ? CUBLAS_STATUS_EXECUTION_FAILED
             : CUBLAS_STATUS_SUCCESS;
}

// A factorisation if `b` is NULL, else a solution.
typedef struct {
  int n, sides, lda, ldb, batch;
  double *const *a, *const *b;
  int *pivots, *info;
} Systems;

// A singular matrix is no failure: only its info says so.
static cudaError_t run_systems(const void *argument) {
  const Systems *s = argument;
  for (int i = 0; i < s->batch; i++) {
    int *pivots = s->pivots + (size_t)i * (size_t)s->n;
    if (!is_matrix(s->a[i], s->n, s->n, s->lda) ||
        (s->b && !is_matrix(s->b[i], s->n, s->sides, s->ldb))) {
      return cudaErrorIllegalAddress;
    }
    if (s->b) {
      LAPACKE_dgetrs_work(LAPACK_COL_MAJOR, 'N', s->n, s->sides, s->a[i], s->lda, pivots, s->b[i],
                          s->ldb);
    }
    if (!s->b) {
      s->info[i] = LAPACKE_dgetrf_work(LAPACK_COL_MAJOR, s->n, s->n, s->a[i], s->lda, pivots);
    }
  }
  return cudaSuccess;
}

static cublasStatus_t defer_systems(cublasHandle_t handle, const Systems *s) {
  const size_t batch = (size_t)s->batch;
  const bool valid = s->n > 0 && s->batch > 0 && s->lda >= s->n &&
                     on_device(s->a, batch * sizeof(double *)) &&
                     on_device(s->pivots, batch * (size_t)s->n * sizeof(int)) &&
                     (s->b ? s->ldb >= s->n && on_device(s->b, batch * sizeof(double *))
                           : on_device(s->info, batch * sizeof(int)));
  if (!valid) return CUBLAS_STATUS_INVALID_VALUE;
  return defer(handle->stream, s->b ? "getrs" : "getrf", run_systems, s, sizeof *s)
             ? CUBLAS_STATUS_EXECUTION_FAILED
             : CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasDgetrfBatched(cublasHandle_t handle, int n, double *const a[], int lda,
                                   int *pivots, int *info, int batch) {
  LOCKED;
  return defer_systems(handle, &(Systems){n, 0, lda, 0, batch, a, NULL, pivots, info});
}

cublasStatus_t cublasDgetrsBatched(cublasHandle_t handle, cublasOperation_t op, int n, int sides,
                                   const double *const a[], int lda, const int *pivots,
                                   double *const b[], int ldb, int *info, int batch) {
  LOCKED;
  if (op || !b || on_device(info, 0)) return CUBLAS_STATUS_INVALID_VALUE;
  *info = 0;
  return defer_systems(
      handle, &(Systems){n, sides, lda, ldb, batch, (double *const *)a, b, (int *)pivots, NULL});
}
