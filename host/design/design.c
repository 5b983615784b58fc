#include "host/design/design.h"

#include <math.h>

#include "host/base/limits.h"
#include "host/base/number.h"

bool make_design(Arena *arena, const Spec *spec, Design *design) {
  const DesignSpec *own = &spec->design;
  int scattered = 0;
  *design = (Design){.spec = spec, .scenarios = own->samples};
  for (const Axis *axis = spec->axis; axis < spec->axis + spec->parameters.count; axis++) {
    scattered += axis->role == AXIS_SCATTERED;
    if (axis->role != AXIS_GRID) continue;
    if (axis->count > MOST_CASES / design->scenarios) {
      return REFUSE_AT(&spec->json, axis->node, "makes more than the limit of %lld cases",
                       MOST_CASES);
    }
    design->scenarios *= axis->count;
  }
  if (own->type == DESIGN_OPTIMISE && design->scenarios * own->population > MOST_GENERATION_CASES) {
    return REFUSE_AT(&spec->json, own->node,
                     "a generation would have more than the limit of %d cases",
                     MOST_GENERATION_CASES);
  }
  design->cases =
      design->scenarios *
      (own->type == DESIGN_OPTIMISE ? (long long)own->population * own->generations : 1);
  const SampleKind kind = own->type == DESIGN_SOBOL    ? SAMPLE_SOBOL
                          : own->type == DESIGN_RANDOM ? SAMPLE_RANDOM
                                                       : SAMPLE_LHS;
  if (!scattered) return true;
  return make_sampler(arena, kind, scattered, own->samples, (uint64_t)own->seed, &design->sampler);
}

static double quantile(const Axis *axis, double share) {
  if (axis->distribution == DISTRIBUTION_UNIFORM) return axis_between(axis, share);
  return distribution_at(axis, normal_quantile(share));
}

// The first parameter is the slowest.
void design_case(const Design *design, long long index, double *parameters) {
  const long long samples = design->spec->design.samples;
  const long long sample = index % samples;
  index /= samples;
  for (int p = design->spec->parameters.count - 1, dimension = 0; p >= 0; p--) {
    const Axis *axis = design->spec->axis + p;
    if (axis->role == AXIS_GRID) {
      parameters[p] = axis_value(axis, index % axis->count);
      index /= axis->count;
    }
    if (axis->role == AXIS_TABLED) parameters[p] = axis->values[sample];
    if (axis->role == AXIS_SCATTERED) {
      parameters[p] = quantile(axis, sample_at(&design->sampler, sample, dimension++));
    }
    if (axis->role == AXIS_OPTIMISED) parameters[p] = axis_between(axis, 0.5);
  }
}

static long long turn_at(long long position, long long shards) {
  return (long long)(scramble((uint64_t)position) % (uint64_t)shards);
}

long long shard_case(Shard shard, long long position) {
  return position * shard.count + (shard.index + turn_at(position, shard.count)) % shard.count;
}

long long shard_of_case(long long shards, long long index) {
  return (index % shards + shards - turn_at(index / shards, shards)) % shards;
}

long long shard_size(Shard shard, long long cases) {
  return cases / shard.count + (shard_case(shard, cases / shard.count) < cases);
}
