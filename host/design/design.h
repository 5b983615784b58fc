// The cases of a sweep. Each is a pure function of its index.
#ifndef SSW_HOST_DESIGN_DESIGN_H
#define SSW_HOST_DESIGN_DESIGN_H

#include "host/spec/spec.h"

typedef struct {
  const Spec *spec;
  long long cases;
} Design;

bool make_design(Arena *arena, const Spec *spec, Design *design);
void design_case(const Design *design, long long index, double *parameters);

// Each parameter's middle value.
void design_centre(const Design *design, double *parameters);

// A shard takes one case from each run of `count`, at a place that is scrambled so that shards are of like cost.
typedef struct {
  long long index, count;
} Shard;

long long shard_size(Shard shard, long long cases);
long long shard_case(Shard shard, long long position);

#endif
