// Shares a loop between threads.
#ifndef SSW_KERNELS_CPU_SHARE_H
#define SSW_KERNELS_CPU_SHARE_H

#include "kernels/lane.h"

enum { THREAD_WORK = 1 << 17 };  // multiply-adds of a vector that repay waking a thread

// How many of the threads so many multiply-adds are worth.
KERNEL_INLINE int threads_for(double work, int threads) {
  return (int)larger(1, smaller(threads, work / THREAD_WORK));
}

// Does the turns of a loop from `first` up to `end`.
typedef void LoopPart(const void *context, int first, int end);

// Even a parallel region of one thread costs a system call, so that case keeps out of OpenMP.
KERNEL_INLINE void share_loop(LoopPart *part, const void *context, int turns, int threads) {
  if (threads == 1) {
    part(context, 0, turns);
    return;
  }
#ifdef _OPENMP
#pragma omp parallel for num_threads(threads)
#endif
  for (int t = 0; t < threads; t++) {
    part(context, (int)((long long)turns * t / threads),
         (int)((long long)turns * (t + 1) / threads));
  }
}

#endif
