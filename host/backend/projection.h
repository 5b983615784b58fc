// The model of a GPU's time. `auto` applies it to estimates, and the test double to what it meters.
// What it gives is a projection, never a measurement; docs/gpu.md states its assumptions.
#ifndef SSW_HOST_BACKEND_PROJECTION_H
#define SSW_HOST_BACKEND_PROJECTION_H

#include <math.h>

#define REACHED_SHARE 0.7         // of any peak rate: well-tuned kernels reach 80 to 90 %
#define LAUNCH_SECONDS 5e-6       // that the driver takes over each launch or copy, one at a time
#define LINK_BYTES_A_SECOND 25e9  // PCIe 4.0 by 16, each way

enum {
  SLOTS_A_CYCLE = 4,            // a multiprocessor has four schedulers
  REGISTERS = 65536,            // of a multiprocessor
  REGISTER_GRAIN = 8,           // a thread is given a multiple of this
  RESERVED_SHARED_BYTES = 1024  // by the system, in each block
};

// What a GPU's description says.
typedef struct {
  int processors;
  double hertz;
  double double_lanes;          // a processor's multiply-adds in a cycle
  int most_warps, most_blocks;  // on a processor at once
  double shared_bytes;          // of a processor
  double bytes_a_second;        // of its memory
} DeviceRates;

// What one launch asks for, summed over its warps.
typedef struct {
  double slots;           // in the schedulers
  double double_slots;    // in the double-precision units, each as wide as a warp
  double accesses;        // cycles of the unit that serves shared memory and the first cache
  double bytes;           // to and from the device's memory
  double cycles;          // from each warp's start to its end, were it alone
  double longest_cycles;  // the most of any one warp
  int resident_warps;     // that a processor can hold
} Demand;

typedef struct {
  double work;  // the seconds for which it would keep the whole device busy
  double span;  // the seconds that it takes when it has the device to itself
} Duration;

static inline int resident_warps(const DeviceRates *rates, int block_warps, int registers,
                                 double shared_bytes) {
  const int given = (registers + REGISTER_GRAIN - 1) / REGISTER_GRAIN * REGISTER_GRAIN;
  const int by_registers = REGISTERS / (32 * given * block_warps);
  const int by_warps = rates->most_warps / block_warps;
  const double by_memory = floor(rates->shared_bytes / (shared_bytes + RESERVED_SHARED_BYTES));
  return block_warps * (int)fmin(fmin(by_registers, by_warps), fmin(by_memory, rates->most_blocks));
}

// The busiest unit sets the time, or else the waits that too few resident warps cannot hide.
static inline Duration project_time(const DeviceRates *rates, const Demand *demand) {
  const double issuing = demand->slots / SLOTS_A_CYCLE;
  const double multiplying = demand->double_slots * 32 / rates->double_lanes;
  const double busiest = fmax(fmax(issuing, multiplying), demand->accesses) / REACHED_SHARE;
  const double waiting = demand->cycles / fmax(1, demand->resident_warps);
  const double computing = fmax(busiest, waiting) / rates->processors / rates->hertz;
  const double work = fmax(computing, demand->bytes / (REACHED_SHARE * rates->bytes_a_second));
  return (Duration){work, fmax(work, demand->longest_cycles / rates->hertz)};
}

#endif
