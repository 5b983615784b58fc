#include "host/design/design.h"

#include "host/base/limits.h"
#include "host/base/number.h"

bool make_design(Arena *arena, const Spec *spec, Design *design) {
  (void)arena;
  *design = (Design){.spec = spec, .cases = 1};
  for (const Axis *axis = spec->axis; axis < spec->axis + spec->parameters.count; axis++) {
    if (axis->count == 0) return REFUSE_AT(&spec->json, axis->node, "\"count\" is missing; a grid needs it");
    if (axis->count > MOST_CASES / design->cases)
      return REFUSE_AT(&spec->json, axis->node, "makes more than the limit of %lld cases", MOST_CASES);
    design->cases *= axis->count;
  }
  return true;
}

// The first parameter is the slowest.
void design_case(const Design *design, long long index, double *parameters) {
  for (int p = design->spec->parameters.count - 1; p >= 0; p--) {
    const Axis *axis = design->spec->axis + p;
    parameters[p] = axis_value(axis, index % axis->count);
    index /= axis->count;
  }
}

void design_centre(const Design *design, double *parameters) {
  for (int p = 0; p < design->spec->parameters.count; p++) {
    const Axis *axis = design->spec->axis + p;
    parameters[p] = axis->values ? axis->values[axis->count / 2] : axis_between(axis, axis->count == 1 ? 0 : 0.5);
  }
}

long long shard_case(Shard shard, long long position) {
  const long long turn = (long long)(scramble((uint64_t)position) % (uint64_t)shard.count);
  return position * shard.count + (shard.index + turn) % shard.count;
}

long long shard_size(Shard shard, long long cases) {
  return cases / shard.count + (shard_case(shard, cases / shard.count) < cases);
}
