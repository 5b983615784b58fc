#include "host/plan/membrane.h"

#include <cblas.h>
#include <lapacke.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "host/model/stretch.h"
#include "host/plan/constants.h"
#include "kernels/laws/table.h"
#include "kernels/membrane/membrane.h"

#define NEVER_SLIPS 1e100        // a slider's limit
#define LEAST_SPRING 1e-9        // of the edge's own stiffness; less would magnify its rounding
enum { PRESSURE_SAMPLES = 32 };  // between two sliders

int membrane_coordinates(const Problem *problem) {
  const Stretch *stretch = problem->model.stretch;
  return stretch ? stretch->coordinates : problem->spec->membrane.coordinates;
}

void place_membrane(Problem *problem, int term, JointPlan *plan) {
  const MembraneSpec *spec = &problem->spec->membrane;
  const Stretch *stretch = problem->model.stretch;
  System *system = &problem->system;
  const int coordinates = membrane_coordinates(problem);
  system->membrane = (MembranePlan){.coordinates = coordinates,
                                    .products = PRODUCTS(coordinates),
                                    .sliders = stretch ? stretch->sliders : 0,
                                    .clamps = spec->clamps,
                                    .term = term,
                                    .constant = system->constants,
                                    .memory = system->memory_size,
                                    .quartic = stretch ? stretch->quartic : spec->quartic,
                                    .cubic = spec->cubic,
                                    .drag = stretch ? stretch->drag : NULL};
  *plan = (JointPlan){.law = LAW_COUNT,
                      .traits = LAW_MEMBRANE | LAW_FOLDS,
                      .term = term,
                      .directions = coordinates,
                      .constant = system->constants,
                      .constants = MEMBRANE_CONSTANTS(&system->membrane),
                      .memory = system->memory_size,
                      .memory_size = MEMBRANE_MEMORY(&system->membrane)};
  system->constants += plan->constants;
  system->memory_size += plan->memory_size;
}

bool place_clamps(Arena *arena, Problem *problem) {
  const Spec *spec = problem->spec;
  ClampPlan *plan;
  if (spec->membrane.clamps == 0) return true;
  NEW(arena, plan, (size_t)spec->membrane.clamps);
  for (int c = 0; c < spec->membrane.clamps; c++) {
    const Joint *joint = problem->joint;
    while (joint->spec != spec->joint + spec->membrane.clamp[c].joint) joint++;
    plan[c] = problem->model.stretch->clamp[c];
    plan[c].term = joint->term;
  }
  problem->system.membrane.clamp = plan;
  return true;
}

// At a share of the way along the clamp.
static double pressure_at(const ClampSpec *clamp, const double *parameters, double share) {
  if (clamp->pressures < 2) return 1;
  const double place = share * (clamp->pressures - 1);
  const int before = (int)place;
  const double after = place - before;
  return (1 - after) * evaluate(clamp->pressure + before, parameters) +
         after * evaluate(clamp->pressure + before + 1, parameters);
}

// Each slider takes the stiffness and the pressure under its hat. Returns why it cannot, or NULL.
static const char *set_sliders(const ClampSpec *clamp, int count, const double *parameters,
                               double *constant) {
  const double stiffness = evaluate(&clamp->stiffness, parameters);
  const double slip_force = evaluate(&clamp->slip_force, parameters);
  const int samples = PRESSURE_SAMPLES * (count - 1);
  double pressed = 0;
  if (!(stiffness >= 0 && isfinite(stiffness))) {
    return "stiffness must be finite, and cannot be negative";
  }
  if (!(slip_force >= 0 && isfinite(slip_force))) {
    return "slip_force must be finite, and cannot be negative";
  }
  for (int i = 0; i < clamp->pressures; i++) {
    const double pressure = evaluate(clamp->pressure + i, parameters);
    if (!(pressure >= 0 && isfinite(pressure))) {
      return "a pressure must be finite, and cannot be negative";
    }
  }
  for (int i = 0; i < samples; i++) {
    const double pressure = pressure_at(clamp, parameters, (i + 0.5) / samples);
    const double after = (i % PRESSURE_SAMPLES + 0.5) / PRESSURE_SAMPLES;
    double *slider = constant + SLIDER_CONSTANTS * (i / PRESSURE_SAMPLES);
    slider[SLIDER_LIMIT] += (1 - after) * pressure;
    slider[SLIDER_CONSTANTS + SLIDER_LIMIT] += after * pressure;
    pressed += pressure;
  }
  if (pressed == 0) return "its pressure is zero throughout; give a slip_force of 0 for that";
  for (int s = 0; s < count; s++, constant += SLIDER_CONSTANTS) {
    constant[SLIDER_SHARE] = (s == 0 || s == count - 1 ? 0.5 : 1) / (count - 1);
    constant[SLIDER_LIMIT] =
        clamp->slips ? constant[SLIDER_LIMIT] * slip_force / pressed : NEVER_SLIPS;
    constant[SLIDER_COMPLIANCE] = 1 / (stiffness * constant[SLIDER_SHARE]);
  }
  return NULL;
}

// With the inverse of I + K / k, T is its product with G, and S its product with K. Only memory can
// fail, or the numbers overflow.
static bool join_sliders(const MembranePlan *plan, const Stretch *stretch, double *constant) {
  const int size = 2 * plan->sliders;
  double *transfer = constant + SLIDER_CONSTANTS * plan->sliders;
  double *spring = transfer + (ptrdiff_t)size * plan->products;
  double *inverse = calloc((size_t)size * (size_t)size, sizeof *inverse);
  int pivot[2 * MOST_EDGE_SLIDERS];
  TRY(inverse);
  for (ptrdiff_t c = 0; c < size; c++) {
    double *compliance = constant + SLIDER_CONSTANTS * (c / 2) + SLIDER_COMPLIANCE;
    *compliance = fmin(*compliance, 1 / (LEAST_SPRING * stretch->edge[c / 2 * 2 * (size + 1)]));
    for (ptrdiff_t r = 0; r < size; r++) {
      spring[r * size + c] = (r == c) + stretch->edge[r * size + c] * *compliance;
    }
    inverse[c * size + c] = 1;
  }

  // LAPACK sees the transpose, and so leaves the transpose of its inverse.
  const int info =
      LAPACKE_dgesv_work(LAPACK_COL_MAJOR, size, size, spring, size, pivot, inverse, size);
  cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, size, plan->products, size, 1, inverse,
              size, plan->drag, plan->products, 0, transfer, plan->products);
  for (ptrdiff_t r = 0; r < size; r++) {
    for (ptrdiff_t c = 0; c <= r; c++) {
      spring[r * size + c] = cblas_ddot(size, inverse + r * size, 1, stretch->edge + c, size);
      spring[c * size + r] = spring[r * size + c];
    }
  }
  free(inverse);
  return info == 0;
}

bool set_membrane_constants(const Problem *problem, const double *parameters, double *constants,
                            char *reason) {
  const Spec *spec = problem->spec;
  const MembranePlan *plan = &problem->system.membrane;
  double *own = constants + plan->constant;
  const char *name = "membrane";
  own[MEMBRANE_FACTOR] = evaluate(&spec->membrane.factor, parameters);
  const char *why = isfinite(own[MEMBRANE_FACTOR]) ? NULL : "its factor must be finite";
  for (int c = 0; !why && c < plan->clamps; c++) {
    const ClampPlan *clamp = plan->clamp + c;
    name = spec->joint[spec->membrane.clamp[c].joint].name;
    why = set_sliders(spec->membrane.clamp + c, clamp->end - clamp->first, parameters,
                      own + MEMBRANE_SLIDERS + SLIDER_CONSTANTS * clamp->first);
  }
  if (!why && plan->sliders &&
      !join_sliders(plan, problem->model.stretch, own + MEMBRANE_SLIDERS)) {
    why = "its numbers overflow";
  }
  if (why) snprintf(reason, REASON_BYTES, "%.100s: %s", name, why);
  return !why;
}

const double *load_membrane(const MembranePlan *plan, const double *constants,
                            const double *position, double *memory, double *force, double *work) {
  const Membrane own = view_membrane(plan, (const cell *)constants, (cell *)memory, (cell *)work);
  fill_cells(own.slip, MEMBRANE_MEMORY(plan), 0);
  copy_cells(own.position, (const cell *)position, plan->coordinates);
  try_membrane(&own);
  find_tangent(&own);
  copy_cells((cell *)force, own.force, plan->coordinates);
  keep_membrane(&own);

  // It has lain there ever since.
  fill_cells(own.last_step, own.size, 0);
  for (int c = 0; c < plan->clamps; c++) put(own.clamp + c * CLAMP_MEMORY + CLAMP_LOSS, 0);
  return own.tangent->at;
}

void stuck_tangent(const MembranePlan *plan, const double *constants, double *memory, double *work,
                   double *tangent) {
  const Membrane own = view_membrane(plan, (const cell *)constants, (cell *)memory, (cell *)work);
  linearise_forces(&own);
  copy_cells((cell *)tangent, own.tangent, plan->coordinates * plan->coordinates);
}
