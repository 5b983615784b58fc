// Device memory: how many lanes fit, and where their arrays are.
#include <math.h>
#include <string.h>

#include "host/backend/cuda/stream.h"

static int list_balance_needs(Launch *launch, Need *need) {
  const BalancePlan *plan = &launch->plan.balance;
  const size_t lane_bytes = (size_t)launch->lanes * sizeof(double);
  const size_t spectrum = 2 * (size_t)plan->harmonics * lane_bytes;
  const size_t unknowns = plan->unknowns > MOST_IN_KERNEL_UNKNOWNS ? (size_t)plan->unknowns : 0;
  size_t fields = 0;
  int count = 0;
  for (int i = 0; i < TRANSFORMS; i++) {
    if ((size_t)plan->transform[i].fields > fields) fields = (size_t)plan->transform[i].fields;
    need[count++] =
        (Need){launch->samples + i,
               (size_t)plan->kept * (size_t)plan->transform[i].fields * lane_bytes, true};
  }
  need[count++] = (Need){&launch->weights, (size_t)launch->plan.system.modes * spectrum, true};
  need[count++] =
      (Need){&launch->receptance, (size_t)plan->rows * (size_t)plan->columns * spectrum, false};
  need[count++] = (Need){&launch->real, (size_t)plan->samples * fields * lane_bytes, false};
  need[count++] =
      (Need){&launch->spectrum, ((size_t)plan->samples + 2) * fields * lane_bytes, false};
  need[count++] = (Need){&launch->scale, fields * lane_bytes, false};
  need[count++] = (Need){&launch->matrices, unknowns * (unknowns + 2) * lane_bytes, false};
  need[count++] = (Need){&launch->pointers, 2 * (size_t)launch->lanes * sizeof(double *), false};
  need[count++] = (Need){&launch->pivots, unknowns * (size_t)launch->lanes * sizeof(int), false};
  need[count++] = (Need){&launch->singular, (size_t)launch->lanes * sizeof(int), false};
  return count;
}

// The rung's shared arrays come last.
static int list_needs(Launch *launch, const Rung *rung, Need *need) {
  const Plan *plan = &launch->plan;
  int count = 0;
  need[count++] =
      (Need){&launch->queue.counters, QUEUE_COUNTERS * sizeof(unsigned long long), true};
  need[count++] = (Need){&launch->queue.jobs,
                         launch->queue.count * (size_t)plan->job_size * sizeof(double), false};
  need[count++] = (Need){&launch->queue.results,
                         launch->queue.count * (size_t)plan->result_size * sizeof(double), true};
  need[count++] =
      (Need){&launch->state, (size_t)launch->lanes * (size_t)plan->cells * sizeof(double), true};
  need[count++] = (Need){&launch->control, (size_t)launch->lanes * control_bytes(plan->kind), true};
  if (plan->kind == KERNEL_BALANCE) count += list_balance_needs(launch, need + count);
  for (int i = 0; i < rung->arrays; i++) {
    need[count++] =
        (Need){(char *)&launch->plan + rung->array[i].pointer_at, rung->array[i].bytes, false};
  }
  return count;
}

size_t held_bytes(const Stream *stream) {
  size_t bytes = 0;
  for (int i = 0; i < MOST_ARRAYS; i++) bytes += stream->array[i].bytes;
  return bytes;
}

void release_memory(Stream *stream) {
  for (DeviceArray *array = stream->array; array < stream->array + MOST_ARRAYS; array++) {
    if (array->data) cudaFree(array->data);
    *array = (DeviceArray){0};
  }
  for (FftPlan *plan = stream->fft; plan < stream->fft + FFT_PLANS; plan++) {
    if (plan->samples) cufftDestroy(plan->handle);
    *plan = (FftPlan){0};
  }
}

bool allocate_needs(Stream *stream, const Need *need, int count, bool *out_of_memory,
                    Error *error) {
  for (int i = 0; i < count; i++) {
    DeviceArray *array = stream->array + i;
    if (array->bytes < need[i].bytes || !array->data) {
      if (array->data) CUDA(cudaFree(array->data));
      *array = (DeviceArray){0};
      const cudaError_t status =
          cudaMalloc(&array->data, need[i].bytes ? need[i].bytes : sizeof(double));
      if (status != cudaSuccess) {
        array->data = NULL;
        *out_of_memory = cudaGetLastError() == cudaErrorMemoryAllocation;
      }
      TRY(runtime_ok(status, "cudaMalloc", error));
      array->bytes = need[i].bytes;
    }
    memcpy(need[i].pointer, &array->data, sizeof array->data);
  }
  return true;
}

// Small and once a portion, so each piece is simply waited for.
static bool upload_shared(Stream *stream, const Rung *rung, const Need *need, Error *error) {
  size_t staged = 0;
  for (int i = 0; i < rung->arrays; i++) {
    const char *from;
    char *to;
    memcpy(&from, (const char *)&rung->plan + rung->array[i].pointer_at, sizeof from);
    memcpy(&to, need[i].pointer, sizeof to);
    for (size_t done = 0; done < need[i].bytes;) {
      if (staged == STAGING_BYTES) CUDA(cudaStreamSynchronize(stream->stream));
      staged %= STAGING_BYTES;
      const size_t bytes = need[i].bytes - done < STAGING_BYTES - staged ? need[i].bytes - done
                                                                         : STAGING_BYTES - staged;
      CUDA(cudaMemcpyAsync(to + done, memcpy((char *)stream->staging + staged, from + done, bytes),
                           bytes, cudaMemcpyHostToDevice, stream->stream));
      staged += bytes;
      done += bytes;
    }
  }
  CUDA(cudaStreamSynchronize(stream->stream));
  return true;
}

static bool shrink(Launch *launch) {
  if (launch->queue.count > 4 * (size_t)launch->lanes ||
      (launch->lanes == WARP_LANES && launch->queue.count > 1)) {
    launch->queue.count /= 2;
    return true;
  }
  if (launch->lanes <= WARP_LANES) return false;
  launch->lanes /= 2;
  return true;
}

// Counts cuFFT's work area as twice its largest array, and keeps every array within the libraries'
// int strides.
bool needs_fit(const Need *need, int count, size_t budget) {
  size_t total = 0;
  size_t largest = 0;
  for (int i = 0; i < count; i++) {
    total += need[i].bytes;
    largest = need[i].bytes > largest ? need[i].bytes : largest;
  }
  return total + 2 * largest <= budget && largest / sizeof(double) < 1U << 30;
}

bool fit_portion(Stream *stream, const Rung *rung, size_t jobs, size_t filling_jobs, size_t budget,
                 bool *out_of_memory, Error *error) {
  Launch *launch = &stream->launch;
  Need need[MOST_ARRAYS];
  int count;
  memset(launch, 0, sizeof *launch);
  memcpy(&launch->plan, &rung->plan, sizeof launch->plan);
  launch->queue.count = jobs;

  // A power of two, so that cuFFT's plans, whose batch is fixed, can be used again.
  for (launch->lanes = WARP_LANES;
       (size_t)launch->lanes < jobs && (size_t)launch->lanes < filling_jobs;) {
    launch->lanes *= 2;
  }
  while (!needs_fit(need, list_needs(launch, rung, need), budget) && shrink(launch)) continue;
  for (bool emptied = false;; emptied = true) {
    *out_of_memory = false;
    count = list_needs(launch, rung, need);
    if (allocate_needs(stream, need, count, out_of_memory, error) &&
        plan_libraries(stream, out_of_memory, error)) {
      break;
    }
    if (!*out_of_memory) return false;
    if (emptied && !shrink(launch)) {
      return FAIL(
          error,
          "the GPU has too little free memory for even one warp of this sweep; use --backend cpu");
    }
    release_memory(stream);
  }
  for (int i = 0; i < count; i++) {
    if (need[i].cleared && need[i].bytes) {
      CUDA(cudaMemsetAsync(stream->array[i].data, 0, need[i].bytes, stream->stream));
    }
  }
  return upload_shared(stream, rung, need + count - rung->arrays, error);
}
