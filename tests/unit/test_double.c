// Each test makes one of the mistakes that the double is there to catch.
// clang-format off
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <cmocka.h>
// clang-format on
#include <cublas_v2.h>
#include <cufft.h>
#include <kernel_as_c.h>
#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/double/double.h"

enum { COUNT = 64, BYTES = COUNT * sizeof(double) };

static cudaStream_t stream, other_stream;
static double *device, *second, *pinned;

typedef struct {
  double *data;
} Argument;

DOUBLE_KERNEL(number_threads, Argument, argument) {
  argument.data[blockIdx.x * blockDim.x + threadIdx.x] = threadIdx.x;
}

DOUBLE_KERNEL(last_writer_wins, Argument, argument) { argument.data[0] = threadIdx.x; }

static cudaError_t launch(void (*kernel)(Argument), dim3 grid, unsigned threads, double *data) {
  return cudaLaunchKernel((const void *)kernel, grid, (dim3){threads, 1, 1},
                          (void *[]){&(Argument){data}}, 0, stream);
}

static const dim3 one = {1, 1, 1};

static void upload(double *to) {
  assert_int_equal(cudaMemcpyAsync(to, pinned, BYTES, cudaMemcpyHostToDevice, stream), cudaSuccess);
  assert_int_equal(cudaStreamSynchronize(stream), cudaSuccess);
}

static void download(const double *from) {
  assert_int_equal(cudaMemcpyAsync(pinned, from, BYTES, cudaMemcpyDeviceToHost, stream),
                   cudaSuccess);
  assert_int_equal(cudaStreamSynchronize(stream), cudaSuccess);
}

static int set_up(void **state) {
  (void)state;
  return cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking) ||
         cudaStreamCreateWithFlags(&other_stream, cudaStreamNonBlocking) ||
         cudaMalloc((void **)&device, BYTES) || cudaMalloc((void **)&second, BYTES) ||
         cudaMallocHost((void **)&pinned, BYTES);
}

static int tear_down(void **state) {
  (void)state;
  unsetenv("DOUBLE_FAULT");
  unsetenv("DOUBLE_DEVICES");
  reset_double();
  return cudaFree(device) || cudaFree(second) || cudaFreeHost(pinned) ||
         cudaStreamDestroy(stream) || cudaStreamDestroy(other_stream);
}

static void fresh_memory_is_nan(void **state) {
  (void)state;
  download(device);
  assert_true(isnan(pinned[0]) && isnan(pinned[COUNT - 1]));
}

static void touch_from_host(void) { *(volatile double *)device = 1; }
static void overrun(void) {
  launch(number_threads, one, COUNT + 1, device);
  cudaStreamSynchronize(stream);
}

static void host_access_and_overruns_fault(void **state) {
  (void)state;
  void (*const mistakes[])(void) = {touch_from_host, overrun};
  for (int i = 0; i < 2; i++) {
    int status = 0;
    if (fork() == 0) {
      signal(SIGSEGV, SIG_DFL);
      mistakes[i]();
      _exit(0);
    }
    wait(&status);
    assert_true(WIFSIGNALED(status) && WTERMSIG(status) == SIGSEGV);
  }
}

static void wrong_side_pointers_are_refused(void **state) {
  (void)state;
  double pageable[COUNT];
  assert_int_equal(cudaMemcpyAsync(pinned, device, BYTES, cudaMemcpyHostToDevice, stream),
                   cudaErrorInvalidValue);
  assert_int_equal(cudaMemcpyAsync(device, pageable, BYTES, cudaMemcpyHostToDevice, stream),
                   cudaErrorInvalidValue);
  assert_int_equal(cudaMemcpyAsync(device + 1, pinned, BYTES, cudaMemcpyHostToDevice, stream),
                   cudaErrorInvalidValue);
  assert_int_equal(launch(number_threads, one, COUNT, pageable), cudaSuccess);
  assert_int_equal(cudaStreamSynchronize(stream), cudaErrorIllegalAddress);
}

static void work_waits_for_its_own_stream(void **state) {
  (void)state;
  pinned[5] = -1;
  launch(number_threads, one, COUNT, device);
  cudaMemcpyAsync(pinned, device, BYTES, cudaMemcpyDeviceToHost, stream);
  cudaStreamSynchronize(other_stream);
  assert_true(pinned[5] == -1);
  cudaStreamSynchronize(stream);
  assert_true(pinned[5] == 5);
  assert_int_equal(cudaMemsetAsync(device, 0, BYTES, NULL), cudaErrorInvalidResourceHandle);
}

static void a_race_shows_between_launches(void **state) {
  (void)state;
  launch(last_writer_wins, one, 8, device);
  download(device);
  const double first = pinned[0];
  launch(last_writer_wins, one, 8, device);
  download(device);
  assert_true(first != pinned[0]);
}

static void bad_launches_are_refused(void **state) {
  (void)state;
  assert_int_equal(launch(number_threads, one, 1025, device), cudaErrorInvalidConfiguration);
  assert_int_equal(launch(number_threads, (dim3){0, 1, 1}, 1, device),
                   cudaErrorInvalidConfiguration);
  assert_int_equal(launch(number_threads, (dim3){1, 65536, 1}, 1, device),
                   cudaErrorInvalidConfiguration);
}

static void faults_are_sticky_and_a_lack_of_memory_is_not(void **state) {
  (void)state;
  void *huge;
  assert_int_equal(cudaMalloc(&huge, (size_t)1 << 40), cudaErrorMemoryAllocation);
  assert_int_equal(cudaGetLastError(), cudaErrorMemoryAllocation);
  assert_int_equal(cudaGetLastError(), cudaSuccess);
  setenv("DOUBLE_FAULT", "1:702", 1);
  launch(number_threads, one, COUNT, device);
  assert_int_equal(cudaStreamSynchronize(stream), cudaErrorLaunchTimeout);
  assert_int_equal(cudaGetLastError(), cudaErrorLaunchTimeout);
  assert_int_equal(cudaMalloc(&huge, 8), cudaErrorLaunchTimeout);
}

static void devices_do_not_share(void **state) {
  (void)state;
  int count = -7;
  setenv("DOUBLE_DEVICES", "-1", 1);
  assert_int_equal(cudaGetDeviceCount(&count), cudaErrorInsufficientDriver);
  assert_int_equal(count, -7);
  setenv("DOUBLE_DEVICES", "2", 1);
  assert_int_equal(cudaSetDevice(1), cudaSuccess);
  assert_int_equal(cudaStreamSynchronize(stream), cudaErrorInvalidResourceHandle);
  assert_int_equal(cudaFree(device), cudaErrorInvalidValue);
}

// Two interleaved members of eight samples.
static cufftHandle plan_pair(cufftType type, bool embedded) {
  cufftHandle plan;
  int length = 8;
  size_t bytes;
  void *area;
  cufftCreate(&plan);
  cufftSetAutoAllocation(plan, 0);
  assert_int_equal(cufftMakePlanMany(plan, 1, &length, embedded ? &length : NULL, 2, 1,
                                     embedded ? &length : NULL, 2, 1, type, 2, &bytes),
                   CUFFT_SUCCESS);
  cufftSetStream(plan, stream);
  if (type == CUFFT_D2Z) {
    assert_int_equal(cufftExecD2Z(plan, device, (cufftDoubleComplex *)second), CUFFT_NO_WORKSPACE);
  }
  assert_int_equal(cudaMalloc(&area, bytes), cudaSuccess);
  cufftSetWorkArea(plan, area);
  return plan;
}

static double first_sum(bool embedded) {
  const cufftHandle plan = plan_pair(CUFFT_D2Z, embedded);
  assert_int_equal(cufftExecD2Z(plan, device + 1, (cufftDoubleComplex *)second),
                   CUFFT_INVALID_VALUE);
  assert_int_equal(cufftExecD2Z(plan, device, (cufftDoubleComplex *)second), CUFFT_SUCCESS);
  download(second);
  cufftDestroy(plan);
  return pinned[0];
}

static void fft_layouts_and_neighbours(void **state) {
  (void)state;
  for (int i = 0; i < COUNT; i++) pinned[i] = i % 2 ? 3 : 1;
  upload(device);
  assert_true(fabs(first_sum(true) - 8) < 1e-12);    // not normalised
  assert_true(fabs(first_sum(false) - 16) < 1e-12);  // the strides are ignored
  for (int i = 0; i < COUNT; i++) pinned[i] = i == 1 ? NAN : 1;
  upload(device);
  assert_true(isnan(first_sum(true)));
}

static void an_inverse_fft_spoils_its_input_and_needs_a_real_mean(void **state) {
  (void)state;
  const cufftHandle plan = plan_pair(CUFFT_Z2D, true);
  upload(device);
  cufftExecZ2D(plan, (cufftDoubleComplex *)device, second);
  download(device);
  assert_true(isnan(pinned[0]));
  for (int i = 0; i < COUNT; i++) pinned[i] = i == 1;
  upload(device);
  cufftExecZ2D(plan, (cufftDoubleComplex *)device, second);
  assert_int_equal(cudaStreamSynchronize(stream), cudaErrorLaunchFailure);
  cufftDestroy(plan);
}

static void blas_checks_its_arguments_but_not_singularity(void **state) {
  (void)state;
  cublasHandle_t blas;
  const double unit = 1;
  int host_info;
  int *numbers = (int *)(second + 8);
  cublasCreate(&blas);
  cublasSetStream(blas, stream);
  assert_int_equal(cublasDgemm(blas, CUBLAS_OP_N, CUBLAS_OP_N, 4, 2, 2, &unit, device, 3, device, 2,
                               &unit, second, 4),
                   CUBLAS_STATUS_INVALID_VALUE);
  assert_int_equal(cublasDgetrfBatched(blas, 2, &device, 2, numbers, numbers + 2, 1),
                   CUBLAS_STATUS_INVALID_VALUE);
  assert_int_equal(cublasDgetrfBatched(blas, 2, (double **)second, 2, numbers, &host_info, 1),
                   CUBLAS_STATUS_INVALID_VALUE);
  assert_int_equal(cublasDgetrsBatched(blas, CUBLAS_OP_N, 2, 1, (const double **)second, 2, numbers,
                                       (double **)second, 2, numbers, 1),
                   CUBLAS_STATUS_INVALID_VALUE);
  upload(device);
  *(double **)pinned = device;
  upload(second);
  assert_int_equal(cublasDgetrfBatched(blas, 2, (double **)second, 2, numbers, numbers + 2, 1),
                   CUBLAS_STATUS_SUCCESS);
  download(second);
  assert_int_equal(((int *)(pinned + 8))[2], 1);
  cublasDestroy(blas);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void) {
  const struct CMUnitTest tests[] = {TEST(fresh_memory_is_nan),
                                     TEST(host_access_and_overruns_fault),
                                     TEST(wrong_side_pointers_are_refused),
                                     TEST(work_waits_for_its_own_stream),
                                     TEST(a_race_shows_between_launches),
                                     TEST(bad_launches_are_refused),
                                     TEST(faults_are_sticky_and_a_lack_of_memory_is_not),
                                     TEST(devices_do_not_share),
                                     TEST(fft_layouts_and_neighbours),
                                     TEST(an_inverse_fft_spoils_its_input_and_needs_a_real_mean),
                                     TEST(blas_checks_its_arguments_but_not_singularity)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
