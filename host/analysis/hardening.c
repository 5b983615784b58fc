#include "host/analysis/hardening.h"

#include "host/model/stretch.h"

bool add_hardening_columns(Arena *arena, Table *table, const Problem *problem) {
  const Stretch *stretch = problem->model.stretch;
  const int coordinates = problem->system.membrane.coordinates;
  if (coordinates == 0) return true;
  TRY(add_columns(arena, table, NULL, "modal_amplitude hardening joint_loss_factor"));
  for (int i = 0; i < coordinates; i++) {
    const int number = 1 + (stretch ? stretch->mode[i] - problem->model.rigid : i);
    const char *name = arena_print(arena, "participation_%d", number);
    TRY(name && add_columns(arena, table, NULL, name));
  }
  return true;
}

static double complex first_harmonic(const System *system, const Point *point,
                                     ptrdiff_t coordinate) {
  const ptrdiff_t harmonic =
      (system->membrane.term + coordinate) * point->orders + (point->order[0] == 0);
  const double *value = node_solution(system, point->node) + 2 * harmonic;
  return complex_of(value[0], value[1]);
}

void put_hardening(const Problem *problem, const Point *linear, const Point *point, Buffer *row) {
  const System *system = &problem->system;
  const int coordinates = system->membrane.coordinates;
  if (coordinates == 0) return;
  int own = 0;
  for (int i = 1; i < coordinates; i++) {
    if (cabs(first_harmonic(system, linear, i)) > cabs(first_harmonic(system, linear, own))) {
      own = i;
    }
  }
  const double complex amplitude = first_harmonic(system, point, own);
  const double stored = pow(TWO_PI * linear->hz, 2) * point->node[NODE_INERTIA] / 2;
  put_value(row, cabs(amplitude));
  put_value(row, pow(point->hz / linear->hz, 2) - 1);
  put_value(row, energy_of_joints(problem, point->node) / (TWO_PI * stored));
  for (int i = 0; i < coordinates; i++) {
    put_value(row, creal(first_harmonic(system, point, i) / amplitude));
  }
}
