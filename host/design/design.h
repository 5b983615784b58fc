// The cases of a sweep. Each is a pure function of its index.
#ifndef SSW_HOST_DESIGN_DESIGN_H
#define SSW_HOST_DESIGN_DESIGN_H

#include "host/design/sampling.h"
#include "host/spec/spec.h"

// Every point of the grid is taken with the same samples, which are the fastest. To an optimisation
// those together are the scenarios under which each candidate is solved.
typedef struct {
  const Spec *spec;
  long long cases, scenarios;
  Sampler sampler;
} Design;

bool make_design(Arena *arena, const Spec *spec, Design *design);
// An optimisation's variables are given their middle values.
void design_case(const Design *design, long long index, double *parameters);

// A shard takes one case from each run of `count`, at a place that is scrambled so that shards are
// of like cost.
typedef struct {
  long long index, count;
} Shard;

long long shard_size(Shard shard, long long cases);
long long shard_case(Shard shard, long long position);
long long shard_of_case(long long shards, long long index);

#endif
