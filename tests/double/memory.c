// Device memory is mapped pages that fault unless an operation is running. It starts as NaN, and
// ends at a guard page.
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "tests/double/double.h"

enum { PAGE = 4096, ALIGNMENT = 256, PINNED = -1 };

typedef struct Allocation {
  struct Allocation *next;
  int device;  // or PINNED
  char *data, *pages;
  size_t bytes, page_bytes;
} Allocation;

static Allocation *allocations;

static Allocation *find(int device, const void *pointer, size_t bytes) {
  const uintptr_t address = (uintptr_t)pointer;
  for (Allocation *own = allocations; own; own = own->next) {
    if (own->device == device && address >= (uintptr_t)own->data &&
        address + bytes <= (uintptr_t)own->data + own->bytes) {
      return own;
    }
  }
  return NULL;
}

bool on_device(const void *pointer, size_t bytes) { return find(current_device(), pointer, bytes); }

Extent device_extent(uint64_t address) {
  for (const Allocation *own = allocations; own; own = own->next) {
    if (own->device == current_device() && address - (uintptr_t)own->data < own->bytes) {
      return (Extent){(unsigned char *)own->data, own->bytes};
    }
  }
  return (Extent){NULL, 0};
}

// Only addresses high enough to be heap or stack are tried: lower words are more likely pairs of
// small integers.
bool is_foreign_address(const void *pointer) {
  unsigned char resident;
  const uintptr_t address = (uintptr_t)pointer;
  return address >> 44 && !(address >> 47) && !on_device(pointer, 0) &&
         mincore((char *)pointer - address % PAGE, 1, &resident) == 0;
}

void open_device_memory(bool open) {
  for (const Allocation *own = allocations; own; own = own->next) {
    if (own->device == current_device()) {
      mprotect(own->pages, own->page_bytes, open ? PROT_READ | PROT_WRITE : PROT_NONE);
    }
  }
}

cudaError_t cudaMemGetInfo(size_t *unused, size_t *total) {
  LOCKED;
  *total = (size_t)device_bytes();
  *unused = *total;
  for (const Allocation *own = allocations; own; own = own->next) {
    *unused -= own->device == current_device() ? own->bytes : 0;
  }
  return device_fault() ? refuse(device_fault()) : cudaSuccess;
}

static cudaError_t allocate(int device, void **pointer, size_t bytes) {
  const size_t rounded = (bytes + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
  const size_t page_bytes = (rounded / PAGE + 1) * PAGE;
  Allocation *own = malloc(sizeof *own);
  char *pages = own ? mmap(NULL, page_bytes + PAGE, PROT_READ | PROT_WRITE,
                           MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)
                    : MAP_FAILED;
  if (pages == MAP_FAILED) {
    free(own);
    return refuse(cudaErrorMemoryAllocation);
  }
  madvise(pages, page_bytes, MADV_HUGEPAGE);  // which are protected far sooner
  memset(pages, device == PINNED ? 0 : 0xff, page_bytes);
  mprotect(pages + (device == PINNED ? page_bytes : 0), PAGE + (device == PINNED ? 0 : page_bytes),
           PROT_NONE);
  *own = (Allocation){allocations, device, pages + page_bytes - rounded, pages, bytes, page_bytes};
  allocations = own;
  *pointer = own->data;
  return cudaSuccess;
}

cudaError_t cudaMalloc(void **pointer, size_t bytes) {
  LOCKED;
  size_t unused, total;
  if (cudaMemGetInfo(&unused, &total) != cudaSuccess) return device_fault();
  if ((double)bytes + setting("DOUBLE_HIDDEN_MEMORY", 0) > (double)unused) {
    return refuse(cudaErrorMemoryAllocation);
  }
  trace_setup("allocate", ALLOCATION_SECONDS, (double)bytes);
  return allocate(current_device(), pointer, bytes);
}

cudaError_t cudaMallocHost(void **pointer, size_t bytes) {
  LOCKED;
  trace_setup("pin", ALLOCATION_SECONDS + PINNING_SECONDS_A_BYTE * (double)bytes, (double)bytes);
  return allocate(PINNED, pointer, bytes);
}

static cudaError_t release(int device, void *pointer) {
  LOCKED;
  synchronise_device();
  for (Allocation **link = &allocations; *link; link = &(*link)->next) {
    Allocation *own = *link;
    if (own->device != device || own->data != pointer) continue;
    trace_setup(device == PINNED ? "unpin" : "free", ALLOCATION_SECONDS, (double)own->bytes);
    munmap(own->pages, own->page_bytes + PAGE);
    *link = own->next;
    free(own);
    return device_fault() ? refuse(device_fault()) : cudaSuccess;
  }
  return pointer ? refuse(cudaErrorInvalidValue) : cudaSuccess;
}

cudaError_t cudaFree(void *pointer) { return release(current_device(), pointer); }
cudaError_t cudaFreeHost(void *pointer) { return release(PINNED, pointer); }

typedef struct {
  void *to;
  const void *from;  // NULL to set
  size_t bytes;
  int value;
} Transfer;

static cudaError_t run_transfer(const void *argument) {
  const Transfer *transfer = argument;
  if (!transfer->from) {
    memset(transfer->to, transfer->value, transfer->bytes);
    running_event->counts.demand.bytes = (double)transfer->bytes;
    return cudaSuccess;
  }
  running_event->link_bytes = (double)transfer->bytes;
  memcpy(transfer->to, transfer->from, transfer->bytes);
  const double skew = on_device(transfer->from, 0) ? setting("DOUBLE_SKEW", 1) : 1;
  if (skew == 1) return cudaSuccess;
  const double least = setting("DOUBLE_SKEW_FROM", 1e-100);
  const double most = setting("DOUBLE_SKEW_TO", 0.02);
  double *value = transfer->to;
  for (size_t i = 0; i < transfer->bytes / sizeof *value; i++) {
    if (fabs(value[i]) > least && fabs(value[i]) < most) value[i] *= skew;
  }
  return cudaSuccess;
}

// A copy from or to pageable memory would not overlap with anything, so it is refused.
cudaError_t cudaMemcpyAsync(void *to, const void *from, size_t bytes, enum cudaMemcpyKind kind,
                            cudaStream_t stream) {
  LOCKED;
  const bool upload = kind == cudaMemcpyHostToDevice;
  if (!on_device(upload ? to : from, bytes) || !find(PINNED, upload ? from : to, bytes)) {
    return refuse(cudaErrorInvalidValue);
  }
  const char *way = upload ? "upload" : "download";
  return defer(stream, way, way, run_transfer, &(Transfer){to, from, bytes, 0}, sizeof(Transfer));
}

cudaError_t cudaMemsetAsync(void *to, int value, size_t bytes, cudaStream_t stream) {
  LOCKED;
  return on_device(to, bytes) ? defer(stream, "library", "set", run_transfer,
                                      &(Transfer){to, NULL, bytes, value}, sizeof(Transfer))
                              : refuse(cudaErrorInvalidValue);
}
