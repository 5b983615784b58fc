// cuBLAS and cuSOLVER on LAPACK, with every pointer and leading dimension checked.
#include <cblas.h>
#include <cublas_v2.h>
#include <cusolverDn.h>
#include <lapacke.h>
#include <stdlib.h>

#include "tests/double/double.h"

// What the libraries are taken to reach. A product's tiles each go through one multiprocessor.
enum { TILE = 32, PIVOT_CYCLES = 1500, LARGE_PIVOT_CYCLES = 5000 };
#define LU_SHARE 0.1  // of the peak
#define LU_PASSES 4   // over each matrix

struct cublasContext {
  cudaStream_t stream;
};

cublasStatus_t cublasCreate(cublasHandle_t *handle) {
  LOCKED;
  trace_setup("handle", PLAN_SECONDS, 0);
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
  const double tiles = ceil((double)p->m / TILE) * ceil((double)p->n / TILE);
  const double tile = (double)TILE * TILE * p->k;
  const double numbers = (double)p->k * (p->m + p->n) + (p->beta != 0 ? 2. : 1.) * p->m * p->n;
  meter_library(tiles * tile, REACHED_SHARE, numbers * sizeof(double),
                tile / current_profile()->rates.double_lanes / REACHED_SHARE);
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
  return defer(handle->stream, "library", "gemm", run_product, &product, sizeof product)
             ? CUBLAS_STATUS_EXECUTION_FAILED
             : CUBLAS_STATUS_SUCCESS;
}

// A factorisation if `b` is NULL, else a solution.
typedef struct {
  int n, sides, lda, ldb, batch;
  double *const *a, *const *b;
  int *pivots, *info;
  cublasOperation_t op;
} Systems;

// A batch gives each matrix to one multiprocessor; cuSOLVER spreads one over them all.
static void meter_systems(const Systems *s, bool spread) {
  const double square = (double)s->n * s->n;
  const double each = s->b ? square * s->sides : square * s->n / 3;
  const double alone = each / current_profile()->rates.double_lanes / LU_SHARE;
  meter_library(s->batch * each, LU_SHARE,
                s->batch * square * sizeof(double) * (s->b ? 1 : LU_PASSES),
                spread ? s->n * LARGE_PIVOT_CYCLES : alone + s->n * PIVOT_CYCLES);
}

// A singular matrix is no failure: only its info says so.
static cudaError_t solve_systems(const Systems *s) {
  for (int i = 0; i < s->batch; i++) {
    int *pivots = s->pivots + (size_t)i * (size_t)s->n;
    if (!is_matrix(s->a[i], s->n, s->n, s->lda) ||
        (s->b && !is_matrix(s->b[i], s->n, s->sides, s->ldb))) {
      return cudaErrorIllegalAddress;
    }
    if (s->b) {
      LAPACKE_dgetrs_work(LAPACK_COL_MAJOR, s->op == CUBLAS_OP_T ? 'T' : 'N', s->n, s->sides,
                          s->a[i], s->lda, pivots, s->b[i], s->ldb);
    } else {
      s->info[i] = LAPACKE_dgetrf_work(LAPACK_COL_MAJOR, s->n, s->n, s->a[i], s->lda, pivots);
    }
  }
  return cudaSuccess;
}

static cudaError_t run_systems(const void *argument) {
  meter_systems(argument, false);
  return solve_systems(argument);
}

static cublasStatus_t defer_systems(cublasHandle_t handle, const Systems *s) {
  const size_t batch = (size_t)s->batch;
  const bool valid = s->n > 0 && s->batch > 0 && s->lda >= s->n &&
                     on_device(s->a, batch * sizeof(double *)) &&
                     on_device(s->pivots, batch * (size_t)s->n * sizeof(int)) &&
                     (s->b ? s->ldb >= s->n && on_device(s->b, batch * sizeof(double *))
                           : on_device(s->info, batch * sizeof(int)));
  if (!valid) return CUBLAS_STATUS_INVALID_VALUE;
  return defer(handle->stream, "library", s->b ? "getrs" : "getrf", run_systems, s, sizeof *s)
             ? CUBLAS_STATUS_EXECUTION_FAILED
             : CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasDgetrfBatched(cublasHandle_t handle, int n, double *const a[], int lda,
                                   int *pivots, int *info, int batch) {
  LOCKED;
  return defer_systems(handle, &(Systems){n, 0, lda, 0, batch, a, NULL, pivots, info, CUBLAS_OP_N});
}

cublasStatus_t cublasDgetrsBatched(cublasHandle_t handle, cublasOperation_t op, int n, int sides,
                                   const double *const a[], int lda, const int *pivots,
                                   double *const b[], int ldb, int *info, int batch) {
  LOCKED;
  if (!b || on_device(info, 0)) return CUBLAS_STATUS_INVALID_VALUE;
  *info = 0;
  return defer_systems(handle, &(Systems){n, sides, lda, ldb, batch, (double *const *)a, b,
                                          (int *)pivots, NULL, op});
}

struct cusolverDnContext {
  cudaStream_t stream;
};

cusolverStatus_t cusolverDnCreate(cusolverDnHandle_t *handle) {
  LOCKED;
  trace_setup("handle", PLAN_SECONDS, 0);
  *handle = calloc(1, sizeof **handle);
  return *handle ? CUSOLVER_STATUS_SUCCESS : CUSOLVER_STATUS_ALLOC_FAILED;
}

cusolverStatus_t cusolverDnDestroy(cusolverDnHandle_t handle) {
  free(handle);
  return CUSOLVER_STATUS_SUCCESS;
}

cusolverStatus_t cusolverDnSetStream(cusolverDnHandle_t handle, cudaStream_t stream) {
  handle->stream = stream;
  return CUSOLVER_STATUS_SUCCESS;
}

cusolverStatus_t cusolverDnDgetrf_bufferSize(cusolverDnHandle_t handle, int m, int n, double *a,
                                             int lda, int *numbers) {
  (void)a;
  *numbers = m * n;
  return handle && lda >= m ? CUSOLVER_STATUS_SUCCESS : CUSOLVER_STATUS_INVALID_VALUE;
}

typedef struct {
  Systems systems;
  double *a, *b;
} OneSystem;

static cudaError_t run_one_system(const void *argument) {
  const OneSystem *one = argument;
  Systems s = one->systems;
  s.a = &one->a;
  s.b = one->b ? &one->b : NULL;
  *s.info = 0;
  meter_systems(&s, true);
  return solve_systems(&s);
}

// Unlike cuBLAS, it writes the info of a solution on the device.
static cusolverStatus_t defer_one_system(cusolverDnHandle_t handle, const OneSystem *one) {
  const Systems *s = &one->systems;
  if (!on_device(s->pivots, (size_t)s->n * sizeof(int)) || !on_device(s->info, sizeof(int))) {
    return CUSOLVER_STATUS_INVALID_VALUE;
  }
  return defer(handle->stream, "library", one->b ? "large_getrs" : "large_getrf", run_one_system,
               one, sizeof *one)
             ? CUSOLVER_STATUS_EXECUTION_FAILED
             : CUSOLVER_STATUS_SUCCESS;
}

cusolverStatus_t cusolverDnDgetrf(cusolverDnHandle_t handle, int m, int n, double *a, int lda,
                                  double *work, int *pivots, int *info) {
  LOCKED;
  if (m != n || !is_matrix(work, m, n, m)) return CUSOLVER_STATUS_INVALID_VALUE;
  const Systems s = {n, 0, lda, 0, 1, NULL, NULL, pivots, info, CUBLAS_OP_N};
  return defer_one_system(handle, &(OneSystem){s, a, NULL});
}

cusolverStatus_t cusolverDnDgetrs(cusolverDnHandle_t handle, cublasOperation_t op, int n, int sides,
                                  const double *a, int lda, const int *pivots, double *b, int ldb,
                                  int *info) {
  LOCKED;
  if (!b) return CUSOLVER_STATUS_INVALID_VALUE;
  const Systems s = {n, sides, lda, ldb, 1, NULL, NULL, (int *)pivots, info, op};
  return defer_one_system(handle, &(OneSystem){s, (double *)a, b});
}
