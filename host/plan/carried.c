#include "host/plan/carried.h"

#include <string.h>

#include "host/plan/variant.h"
#include "kernels/balance/plan.h"

bool has_static_harmonic(const Spec *spec) {
  return spec->analysis.order ? spec->analysis.order[0] == 0 : !is_odd_motion(spec);
}

static int classes_of(const Spec *spec) {
  return is_sector(spec) ? spec->wheel.sectors / 2 + 1 : 1;
}

bool place_carried(Arena *arena, Problem *problem) {
  const Spec *spec = problem->spec;
  System *system = &problem->system;
  bool used[MOST_SECTORS] = {!is_sector(spec)};
  int *table;
  if (is_sector(spec) && problem->iterative) system->engine_order = system->constants++;
  if (!is_balanced(spec) || problem->iterative || !(is_sector(spec) || has_variants(spec))) {
    return true;
  }
  if (is_sector(spec)) list_harmonic_classes(spec, used);
  NEW(arena, table, (size_t)classes_of(spec));
  problem->table = table;

  // Zero stands for no table, so none may begin there.
  system->constants += system->constants == 0;
  for (int k = 0; k < classes_of(spec); k++) {
    if (!used[k]) continue;
    table[k] = system->constants;
    system->constants += system->modes * (CARRIED_SHAPES + system->ports * (1 + is_sector(spec)));
  }
  if (problem->model.rigid && has_static_harmonic(spec)) {
    problem->supported = system->constants;
    system->constants += supported_numbers(system);
  }
  return true;
}

int carried_table(const Problem *problem, int order) {
  const int sectors = problem->spec->wheel.sectors;
  if (!is_sector(problem->spec)) return *problem->table;
  return problem->table[folded(order, sectors)] * (2 * (order % sectors) > sectors ? -1 : 1);
}

static void carry_wave(Travel wave, bool complex_shapes, double *table) {
  const System *system = &wave.problem->system;
  const ptrdiff_t modes = system->modes;
  const ptrdiff_t ports = system->ports;
  double *shape = table + CARRIED_SHAPES * modes;
  memcpy(table + CARRIED_STIFFNESS * modes, system->stiffness, (size_t)modes * sizeof *table);
  memcpy(table + CARRIED_DAMPING * modes, system->damping, (size_t)modes * sizeof *table);
  memcpy(table + CARRIED_LOSS * modes, system->loss, (size_t)modes * sizeof *table);
  for (ptrdiff_t p = 0; p < ports; p++) {
    for (ptrdiff_t i = 0; i < modes; i++) {
      const double complex own = travelling_shape(wave, i, p);
      shape[p * modes + i] = creal(own);
      if (complex_shapes) shape[(ports + p) * modes + i] = cimag(own);
    }
  }
}

void carry_structure(const Problem *problem, int engine_order, double *constants) {
  if (problem->system.engine_order) constants[problem->system.engine_order] = engine_order;
  for (int k = 0; problem->table && k < classes_of(problem->spec); k++) {
    if (!problem->table[k]) continue;
    carry_wave(travel_of(problem, k * engine_order), is_sector(problem->spec),
               constants + problem->table[k]);
  }
  if (problem->supported) {
    find_supported(&problem->system, problem->stuck, constants + problem->supported);
  }
}
