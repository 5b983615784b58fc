// Is built, and never run, to see that the CUDA Toolkit works with this machine's compiler.
#include <cublas_v2.h>
#include <cufft.h>
#include <cusolverDn.h>

#include <cmath>

__global__ void turn(double *angle) { *angle = cospi(*angle); }

int main() {
  turn<<<1, 1>>>(nullptr);
  return 0;
}
