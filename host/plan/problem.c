#include "host/plan/problem.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "host/base/limits.h"
#include "host/model/stored.h"

enum { STEADY_CORNERS = 64 };

// The corner points that a Masing joint keeps. A decay nests two more with every cycle, and so does
// the ringing of a stiff joint within each period. `steady` has fewer because it carries them from
// rung to rung.
static int corners_for(const AnalysisSpec *analysis) {
  return analysis->type == ANALYSIS_STEADY ? STEADY_CORNERS : MOST_CORNERS;
}

static int law_constants(const JointSpec *joint) {
  const LawDescription *law = law_description(joint->law);
  return law->constants + law->constants_per_item * joint->items;
}

static int load_constants(const Spec *spec) {
  return spec->analysis.duration > 0 ? TRANSIENT_LOAD_CONSTANTS : PERIODIC_LOAD_CONSTANTS;
}

static bool impossible(char *reason, const char *joint, const char *key, const char *why,
                       double value) {
  snprintf(reason, REASON_BYTES, "%.100s: %s %s, but is %g", joint, key, why, value);
  return false;
}

static bool prepare_joint(const JointSpec *joint, const double *parameters, const LawSetup *outputs,
                          char *reason) {
  LawSetup own = *outputs;
  LawSetup *setup = &own;
  const LawDescription *law = law_description(joint->law);
  double values[2 * MOST_LAW_ITEMS + MAX_LAW_KEYS];
  double *value = values;
  setup->items = joint->items;
  setup->directions = joint->directions;
  for (int k = 0; k < law_key_count(law); k++) {
    const LawKey *key = law->keys + k;
    setup->value[k] = value;
    for (int i = 0; i < (key->flags & KEY_LIST ? joint->items : 1); i++, value++) {
      *value = evaluate(joint->value[k] + i, parameters);
      if (!isfinite(*value)) {
        return impossible(reason, joint->name, key->name, "must be finite", *value);
      }
      if (key->flags & KEY_POSITIVE && *value <= 0) {
        return impossible(reason, joint->name, key->name, "must be positive", *value);
      }
      if (key->flags & KEY_NOT_NEGATIVE && *value < 0) {
        return impossible(reason, joint->name, key->name, "cannot be negative", *value);
      }
    }
  }
  const char *why = law->prepare(setup);
  for (int i = 0; !why && i < law_constants(joint); i++) {
    why = isfinite(setup->constant[i]) ? NULL : "its numbers overflow";
  }
  if (why) snprintf(reason, REASON_BYTES, "%.100s: %s", joint->name, why);
  memset(setup->value, 0, sizeof setup->value);
  return !why;
}

static bool prepare_load(const Spec *spec, int index, const double *parameters, double *constant,
                         char *reason) {
  const LoadSpec *load = spec->load + index;
  const char *why = NULL;
  for (int i = 0; i < load_constants(spec); i++) {
    constant[i] = evaluate(load->value + i, parameters) / (i == LOAD_PHASE ? 360 : 1);
    if (!isfinite(constant[i])) why = "its numbers must be finite";
    if (i >= LOAD_FREQUENCY && constant[i] < 0) {
      why = "its frequencies and times cannot be negative";
    }
    if (constant[i] == 0 && i == LOAD_DURATION) why = "its duration must be positive";
    if (constant[i] == 0 && load->kind == LOAD_LOG_SWEEP &&
        (i == LOAD_FREQUENCY || i == LOAD_END_FREQUENCY)) {
      why = "a log sweep cannot reach 0 Hz";
    }
  }
  if (why) snprintf(reason, REASON_BYTES, "loads[%d]: %s", index, why);
  return !why;
}

bool case_constants(const Problem *problem, const double *parameters, double *constants,
                    char reason[REASON_BYTES]) {
  const System *system = &problem->system;
  const Condensed *model = &problem->model;
  memset(constants, 0, (size_t)system->constants * sizeof *constants);
  for (const Joint *joint = problem->joint; joint < problem->joint + problem->joints; joint++) {
    LawSetup setup = {.constant = constants + joint->constant,
                      .stiffness = constants + joint->term,
                      .damping = constants + system->terms + joint->term};
    TRY(prepare_joint(joint->spec, parameters, &setup, reason));
  }
  for (int d = 0; d < model->dashpots; d++) {
    constants[2 * system->terms - model->dashpots + d] = model->dashpot[d];
  }
  for (int i = 0; i < system->loads; i++) {
    TRY(prepare_load(problem->spec, i, parameters, constants + system->load[i].constant, reason));
  }
  for (int i = 0; i < problem->spec->analysis.initials; i++) {
    const double value = evaluate(&problem->spec->analysis.initial[i].value, parameters);
    if (!isfinite(value)) return impossible(reason, "initial", "a value", "must be finite", value);
  }
  return true;
}

bool case_frequencies(const Problem *problem, const double *constants, double *scratch,
                      double *sliding, double *stuck, Error *error) {
  const System *system = &problem->system;
  const int first = system->nonlinear_terms;
  const int springs = system->terms - problem->model.dashpots;
  for (int i = 0; i < system->modes; i++) sliding[i] = sqrt(system->stiffness[i]);
  if (springs > first) {
    TRY(stiffened_frequencies(system->modes, system->stiffness, system->shape + first,
                              system->ports, constants + first, springs - first, scratch, sliding,
                              error));
  }
  return stiffened_frequencies(system->modes, system->stiffness, system->shape, system->ports,
                               constants, springs, scratch, stuck, error);
}

// Lock modes need one stiffness for each joint. If the centre of the design is impossible, the
// joint is left free.
static bool set_central_stiffness(Arena *arena, Problem *problem) {
  const Spec *spec = problem->spec;
  double parameters[MOST_PARAMETERS];
  char reason[REASON_BYTES];
  Port *port = problem->model.port;
  design_centre(&problem->design, parameters);
  for (const JointSpec *joint = spec->joint; joint < spec->joint + spec->joints; joint++) {
    double stiffness[MAX_DIRECTIONS] = {0};
    double damping[MAX_DIRECTIONS];
    LawSetup setup = {.stiffness = stiffness, .damping = damping};
    NEW(arena, setup.constant, (size_t)law_constants(joint));
    const bool possible = prepare_joint(joint, parameters, &setup, reason);
    for (int d = 0; d < joint->directions; d++, port++) {
      port->stiffness = possible ? stiffness[d] : 0;
    }
  }
  return true;
}

// A place that stands for several joints gives each its number.
static bool list_joints(Arena *arena, Problem *problem) {
  const Spec *spec = problem->spec;
  const Port *port = problem->model.port;
  for (const JointSpec *joint = spec->joint; joint < spec->joint + spec->joints;
       port += joint++->directions) {
    for (int i = 0; i < port->count; i++) {
      const char *name =
          port->count > 1 ? arena_print(arena, "%s_%d", joint->name, i + 1) : joint->name;
      TRY(name);
      GROW(arena, problem->joint, (size_t)problem->joints);
      problem->joint[problem->joints++] = (Joint){.name = name, .spec = joint};
      problem->system.terms += joint->directions;
    }
  }
  problem->system.terms += problem->model.dashpots;
  if (problem->system.terms > MOST_TERMS) {
    return REFUSE_AT(&spec->json, spec->json.root,
                     "the joints, with %d dashpots for the damping matrix, are more than the limit "
                     "of %d; keep fewer modes",
                     problem->model.dashpots, MOST_TERMS);
  }
  return true;
}

// Numbers the terms, the nonlinear ones first, and places each joint's constants and memory.
static bool place_joints(Arena *arena, Problem *problem) {
  System *system = &problem->system;
  JointPlan *plans;
  NEW(arena, plans, (size_t)problem->joints);
  system->joint = plans;
  system->constants = 2 * system->terms;
  for (int linear = 0, term = 0; linear < 2; linear++) {
    for (Joint *joint = problem->joint; joint < problem->joint + problem->joints; joint++) {
      const JointSpec *spec = joint->spec;
      const int traits = law_description(spec->law)->traits;
      if (!!(traits & LAW_LINEAR) != linear) continue;
      const int memory = law_memory(spec->law, spec->items, spec->directions,
                                    corners_for(&problem->spec->analysis));
      if (!linear) {
        plans[system->joints++] = (JointPlan){spec->law,
                                              traits,
                                              term,
                                              spec->directions,
                                              system->constants,
                                              law_constants(spec),
                                              system->memory_size,
                                              memory};
      }
      joint->term = term;
      joint->constant = system->constants;
      term += spec->directions;
      system->constants += law_constants(spec);
      system->memory_size += memory;
    }
    if (!linear) system->nonlinear_terms = term;
  }
  return true;
}

static bool place_loads(Arena *arena, Problem *problem) {
  const Spec *spec = problem->spec;
  System *system = &problem->system;
  LoadPlan *plans;
  double *history;
  NEW(arena, plans, (size_t)spec->loads);
  for (int i = 0; i < spec->loads; i++) {
    const LoadSpec *load = spec->load + i;
    plans[i] = (LoadPlan){load->kind, load->harmonic, system->constants, problem->history_points,
                          load->history_size};
    system->constants += load_constants(spec);
    problem->history_points += load->history_size;
    if (load->harmonic > problem->top_harmonic) problem->top_harmonic = load->harmonic;
  }
  NEW(arena, history, 2 * (size_t)problem->history_points);
  for (int i = 0; i < spec->loads; i++) {
    if (plans[i].history_size) {
      memcpy(history + 2 * (ptrdiff_t)plans[i].history, spec->load[i].history,
             2 * (size_t)plans[i].history_size * sizeof *history);
    }
  }
  system->load = plans;
  system->history = history;
  return true;
}

static void set_column(double *shape, const System *system, int port, const double *values) {
  for (int i = 0; i < system->modes; i++) shape[(ptrdiff_t)i * system->ports + port] = values[i];
}

static void set_port(Problem *problem, double *shape, int column, const Port *port,
                     ptrdiff_t which) {
  problem->model_port[column] = (int)(port - problem->model.port);
  if (port->shape) {
    set_column(shape, &problem->system, column, port->shape + which * problem->system.modes);
  }
}

static bool gather_shapes(Arena *arena, Problem *problem) {
  System *system = &problem->system;
  const Condensed *model = &problem->model;
  const Port *port = model->port;
  const ptrdiff_t modes = system->modes;
  double *shape;
  int *derivative;
  system->ports = system->terms + system->loads + system->probes;
  NEW(arena, shape, (size_t)modes * (size_t)system->ports);
  NEW(arena, derivative, (size_t)system->probes);
  NEW(arena, problem->model_port, (size_t)system->ports);
  for (const Joint *joint = problem->joint; joint < problem->joint + problem->joints;
       port += joint[-1].spec->directions) {
    for (int i = 0; i < port->count; i++, joint++) {
      for (int d = 0; d < joint->spec->directions; d++) {
        set_port(problem, shape, joint->term + d, port + d, i);
      }
    }
  }
  for (int d = 0; d < model->dashpots; d++) {
    set_column(shape, system, system->terms - model->dashpots + d,
               model->dashpot_shape + d * modes);
  }
  for (int i = 0; i < system->loads + system->probes; i++) {
    set_port(problem, shape, system->terms + i, port++, 0);
  }
  for (int i = 0; i < system->probes; i++) derivative[i] = problem->spec->probe[i].derivative;
  system->shape = shape;
  system->derivative = derivative;
  return true;
}

bool make_problem(Arena *arena, const Spec *spec, int richness, Problem *problem) {
  const Condensed *model = &problem->model;
  *problem = (Problem){.spec = spec};
  TRY(make_design(arena, spec, &problem->design));
  TRY(list_ports(arena, spec, &problem->model));
  TRY(set_central_stiffness(arena, problem));
  TRY(obtain_model(arena, spec, richness, &problem->model));
  problem->system = (System){.modes = model->modes,
                             .loads = spec->loads,
                             .probes = spec->probes,
                             .stiffness = model->stiffness,
                             .damping = model->damping,
                             .loss = model->loss};
  TRY(list_joints(arena, problem));
  TRY(place_joints(arena, problem));
  TRY(place_loads(arena, problem));
  return gather_shapes(arena, problem);
}
