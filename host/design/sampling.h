// Seeded points in the unit cube, each computable from its index.
#ifndef SSW_HOST_DESIGN_SAMPLING_H
#define SSW_HOST_DESIGN_SAMPLING_H

#include <stdint.h>

#include "host/base/arena.h"

typedef enum { SAMPLE_LHS, SAMPLE_SOBOL, SAMPLE_RANDOM } SampleKind;

typedef struct {
  SampleKind kind;
  long long count;
  uint64_t seed;
  uint32_t (*direction)[32];  // [dimensions], of Sobol's sequence
  int *stratum;               // [dimensions][count], of a hypercube that is small enough to be kept
} Sampler;

bool make_sampler(Arena *arena, SampleKind kind, int dimensions, long long count, uint64_t seed,
                  Sampler *sampler);
// Strictly between 0 and 1.
double sample_at(const Sampler *sampler, long long index, int dimension);

// The next of a seeded stream of numbers strictly between 0 and 1.
double next_uniform(uint64_t *state);
double normal_quantile(double probability);

#endif
