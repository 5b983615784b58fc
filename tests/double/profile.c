// The GPUs that the double can describe itself as, from NVIDIA's data sheets and programming guide.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/double/double.h"

enum { MEMORY_BUS_BITS = 1024 };  // any width will do: the memory's clock is reported to suit it

static const Profile profiles[] = {
    {"", "test double, not a GPU", 8, 0, 1e9, {1, 1e6, 32, 64, 32, 164 << 10, 1e9}},
    {"a100",
     "test double as an A100, not a GPU",
     8,
     0,
     40e9,
     {108, 1.41e9, 32, 64, 32, 164 << 10, 1555e9}},
    {"h100",
     "test double as an H100, not a GPU",
     9,
     0,
     80e9,
     {132, 1.98e9, 64, 64, 32, 228 << 10, 3350e9}},
    {"l4",
     "test double as an L4, not a GPU",
     8,
     9,
     24e9,
     {58, 2.04e9, 2, 48, 24, 100 << 10, 300e9}}};

const Profile *current_profile(void) {
  const char *key = getenv("DOUBLE_PROFILE");
  for (size_t i = 0; i < sizeof profiles / sizeof *profiles; i++) {
    if (strcmp(key ? key : "", profiles[i].key) == 0) return profiles + i;
  }
  return NULL;
}

double device_bytes(void) { return setting("DOUBLE_MEMORY", current_profile()->bytes); }

cudaError_t cudaGetDeviceCount(int *count) {
  const int devices = (int)setting("DOUBLE_DEVICES", 1);
  if (!current_profile()) return refuse(cudaErrorInitializationError);
  if (devices <= 0) return refuse(devices ? cudaErrorInsufficientDriver : cudaErrorNoDevice);
  *count = devices < MOST_DEVICES ? devices : MOST_DEVICES;
  return cudaSuccess;
}

bool device_exists(int number) {
  int count = 0;
  return cudaGetDeviceCount(&count) == cudaSuccess && number >= 0 && number < count;
}

cudaError_t cudaGetDeviceProperties(struct cudaDeviceProp *properties, int number) {
  if (!device_exists(number)) return refuse(cudaErrorInvalidDevice);
  const Profile *profile = current_profile();
  const DeviceRates *rates = &profile->rates;
  *properties = (struct cudaDeviceProp){.totalGlobalMem = (size_t)device_bytes(),
                                        .major = profile->major,
                                        .minor = profile->minor,
                                        .multiProcessorCount = rates->processors,
                                        .maxThreadsPerMultiProcessor = WARP * rates->most_warps,
                                        .maxBlocksPerMultiProcessor = rates->most_blocks,
                                        .sharedMemPerMultiprocessor = (size_t)rates->shared_bytes,
                                        .memoryBusWidth = MEMORY_BUS_BITS};
  snprintf(properties->name, sizeof properties->name, "%s", profile->name);
  return cudaSuccess;
}

// Clocks are in kilohertz, and memory moves on both edges of its own.
cudaError_t cudaDeviceGetAttribute(int *value, enum cudaDeviceAttr attribute, int number) {
  if (!device_exists(number)) return refuse(cudaErrorInvalidDevice);
  const Profile *profile = current_profile();
  const double single_lanes = profile->major == 8 && profile->minor == 0 ? 64 : 128;
  switch (attribute) {
    case cudaDevAttrClockRate:
      *value = (int)(profile->rates.hertz / 1e3);
      return cudaSuccess;
    case cudaDevAttrMemoryClockRate:
      *value = (int)(profile->rates.bytes_a_second / (2e3 * MEMORY_BUS_BITS / 8));
      return cudaSuccess;
    case cudaDevAttrSingleToDoublePrecisionPerfRatio:
      *value = (int)(single_lanes / profile->rates.double_lanes);
      return cudaSuccess;
  }
  return refuse(cudaErrorInvalidValue);
}
