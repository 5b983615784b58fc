// What memory this process may use.
#ifndef SSW_HOST_BASE_MEMORY_H
#define SSW_HOST_BASE_MEMORY_H

#include "host/base/error.h"

// In bytes: the least of the machine's and of the process's limits.
double usable_memory(void);

// OpenBLAS maps a buffer for each thread that calls it, and tries for ever if a limit on the
// address space forbids that. So under such a limit they are mapped beforehand. *threads is cut to
// those that have one; it fails if none has.
bool reserve_blas_buffers(int *threads, Error *error);

#endif
