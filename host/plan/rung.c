#include "host/plan/rung.h"

#include <string.h>

void share_array(Rung *rung, const void *pointer_in_plan, size_t bytes) {
  rung->array[rung->arrays++] =
      (SharedArray){(size_t)((const char *)pointer_in_plan - (const char *)&rung->plan), bytes};
}

void begin_rung(const Problem *problem, KernelKind kind, Rung *rung) {
  const System *system = &problem->system;
  memset(rung, 0, sizeof *rung);
  rung->plan.kind = kind;
  rung->plan.system = *system;
  SHARE(rung, system.stiffness, system->modes);
  SHARE(rung, system.damping, system->modes);
  SHARE(rung, system.loss, system->modes);
  SHARE(rung, system.shape, (size_t)system->modes * (size_t)system->ports);
  SHARE(rung, system.joint, system->joints);
  SHARE(rung, system.load, system->loads);
  SHARE(rung, system.derivative, system->probes);
  SHARE(rung, system.kind, system->probes);
  SHARE(rung, system.history, 2 * (size_t)problem->history_points);

  const MembranePlan *membrane = &system->membrane;
  if (!membrane->coordinates) return;
  SHARE(rung, system.membrane.quartic, membrane->products * membrane->products);
  SHARE(rung, system.membrane.cubic,
        membrane->cubic ? membrane->coordinates * membrane->products : 0);
  SHARE(rung, system.membrane.drag, 2 * membrane->sliders * membrane->products);
  SHARE(rung, system.membrane.clamp, membrane->clamps);
}
