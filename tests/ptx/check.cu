// Kernels with known answers, costs and faults, for tests/unit/test_ptx.c.
struct Argument {
  double *data;
  int count;
};

#define KERNEL(name) extern "C" __global__ void name(const Argument argument)
#define ALL_LANES 0xffffffffU

extern __shared__ double shared[];

KERNEL(elementary) {
  double *x = argument.data + 4 * threadIdx.x;
  x[0] = log(x[0]);
  x[1] = exp(x[1]);
  x[2] = cospi(x[2]);
  x[3] = sqrt(x[3]) / (int)x[3];
}

static __device__ __noinline__ int collatz_steps(long long number) {
  int steps = 0;
  for (; number > 1; steps++) number = number % 2 ? 3 * number + 1 : number / 2;
  return steps;
}

// The lanes leave the loop apart, and must be together again for the vote.
KERNEL(diverge) {
  const int steps = collatz_steps(threadIdx.x + 1);
  const int long_ones = __popc(__ballot_sync(ALL_LANES, steps > argument.count));
  argument.data[threadIdx.x] = 1000 * long_ones + steps;
}

KERNEL(sum_and_greatest) {
  double sum = argument.data[threadIdx.x];
  const unsigned greatest = __reduce_max_sync(ALL_LANES, (unsigned)sum);
  for (int apart = 16; apart > 0; apart /= 2) sum += __shfl_xor_sync(ALL_LANES, sum, apart);
  argument.data[threadIdx.x] = threadIdx.x ? sum : greatest;
}

// Without a count it leaves the barrier out.
KERNEL(mirror) {
  volatile double *row = shared;
  row[threadIdx.x] = argument.data[threadIdx.x];
  if (argument.count) __syncwarp();
  argument.data[threadIdx.x] = row[31 - threadIdx.x];
}

KERNEL(desert) {
  if ((int)threadIdx.x < argument.count) __syncwarp();
}

KERNEL(read_apart) {
  argument.data[threadIdx.x * argument.count] += 1;
  shared[threadIdx.x * argument.count] = 1;
}

KERNEL(chain) {
  double x = threadIdx.x;
#pragma unroll 1
  for (int i = 0; i < argument.count; i++) x = x * x + 0.25;
  argument.data[blockIdx.x * blockDim.x + threadIdx.x] = x;
}
