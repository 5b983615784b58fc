#include "host/plan/problem.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "host/base/limits.h"
#include "host/base/words.h"
#include "host/model/obtain.h"
#include "host/model/stretch.h"
#include "host/plan/carried.h"
#include "host/plan/constants.h"
#include "host/plan/membrane.h"
#include "host/plan/supports.h"
#include "host/plan/variant.h"
#include "kernels/laws/contact.h"
#include "kernels/laws/table.h"

// From this many nonlinear terms GMRES is faster than elimination. Those of a contact with three
// directions count twice, because it drops out while it sticks.
enum { ITERATIVE_TERMS = 48 };

enum { SECOND_LEVEL_HARMONICS = 12 };  // the fewest with which a tolerance can be judged

enum { STEADY_CORNERS = 64 };

// The corner points that a Masing joint keeps. A decay nests two more with every cycle, and so does
// the ringing of a stiff joint within each period. `steady` has fewer because it carries them from
// rung to rung.
static int corners_for(const AnalysisSpec *analysis) {
  return analysis->type == ANALYSIS_STEADY ? STEADY_CORNERS : MOST_CORNERS;
}

// Lock modes need one stiffness for each joint. If the centre of the design is impossible, the
// joint is left free.
static bool set_central_stiffness(Arena *arena, Problem *problem) {
  const Spec *spec = problem->spec;
  double parameters[MOST_PARAMETERS];
  char reason[REASON_BYTES];
  Port *port = problem->model.port;
  centre_parameters(problem->spec, parameters);
  for (const JointSpec *joint = spec->joint; joint < spec->joint + spec->joints; joint++) {
    double stiffness[MAX_DIRECTIONS] = {0};
    double damping[MAX_DIRECTIONS];
    LawSetup setup = {.stiffness = stiffness, .damping = damping};
    NEW(arena, setup.constant, (size_t)law_constants(joint));
    const bool possible = prepare_joint(joint, (JointPlace){0}, parameters, &setup, reason);
    if (!possible && joint->law == LAW_table && strstr(reason, STIFFENING_CURVE)) {
      return REFUSE_AT(&spec->json, joint->node, "%s", STIFFENING_CURVE);
    }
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
  const int copies = sector_copies(spec);
  for (const JointSpec *joint = spec->joint; joint < spec->joint + spec->joints;
       port += joint++->directions) {
    const int joints = joint->interface ? 1 : port->count;
    for (int i = 0; i < joints; i++) {
      const char *name = joints > 1 ? arena_print(arena, "%s_%d", joint->name, i + 1) : joint->name;
      TRY(name);
      GROW(arena, problem->joint, (size_t)problem->joints);
      problem->joint[problem->joints++] = (Joint){.name = name,
                                                  .spec = joint,
                                                  .count = copies * port->count / joints,
                                                  .contact = port->contact};
    }
    problem->system.terms += copies * port->count * joint->directions;
  }
  problem->system.terms += membrane_coordinates(problem) + problem->model.dashpots;
  if (problem->system.terms > MOST_TERMS) {
    return REFUSE_AT(&spec->json, spec->json.root,
                     "the joints' directions, with %d dashpots for the damping matrix, are more "
                     "than the limit of %d",
                     problem->model.dashpots, MOST_TERMS);
  }
  return true;
}

// SLIPSWEEP_BALANCE=dense or iterative overrides the choice, where both can be used.
static bool choose_solver(Problem *problem) {
  const Spec *spec = problem->spec;
  const char *forced = getenv("SLIPSWEEP_BALANCE");
  int terms = 0;
  int counted = 0;
  for (const Joint *joint = problem->joint; joint < problem->joint + problem->joints; joint++) {
    if (law_description(joint->spec->law)->traits & LAW_LINEAR) continue;
    const int directions = joint->spec->directions;
    terms += joint->count * directions;
    counted += joint->count * directions * (directions == MAX_DIRECTIONS ? 2 : 1);
  }
  const int second_level =
      spec->traits & LAW_ASYMMETRIC ? SECOND_LEVEL_HARMONICS : SECOND_LEVEL_HARMONICS / 2;
  const int harmonics = spec->analysis.tolerance ? second_level : spec->analysis.harmonics;
  problem->iterative = counted >= ITERATIVE_TERMS || 2 * harmonics * terms > MOST_UNKNOWNS;
  if (forced && *forced) {
    if (word_index("dense iterative", forced) < 0) {
      return REFUSE(spec->json.error, "SLIPSWEEP_BALANCE=%.40s: give dense or iterative", forced);
    }
    problem->iterative = strcmp(forced, "iterative") == 0;
  }
  if (!is_balanced(spec) || problem->model.lines || terms == 0 || has_membrane(spec)) {
    problem->iterative = false;
  }
  return true;
}

// A joint without a plan is one of the linear terms.
static void place_joint(Problem *problem, Joint *joint, int *term, JointPlan *plans) {
  System *system = &problem->system;
  const JointSpec *spec = joint->spec;
  const int memory =
      law_memory(spec->law, spec->items, spec->directions, corners_for(&problem->spec->analysis));
  joint->term = *term;
  joint->constant = system->constants;
  for (int c = 0; c < joint->count; c++) {
    if (plans) {
      plans[system->joints++] = (JointPlan){.law = spec->law,
                                            .traits = law_description(spec->law)->traits,
                                            .term = *term,
                                            .directions = spec->directions,
                                            .constant = system->constants,
                                            .constants = law_constants(spec),
                                            .memory = system->memory_size,
                                            .memory_size = memory};
    }
    *term += spec->directions;
    system->constants += law_constants(spec);
    system->memory_size += memory;
  }
}

// Numbers the terms, the nonlinear ones first, and places each joint's constants and memory.
static bool place_joints(Arena *arena, Problem *problem) {
  System *system = &problem->system;
  JointPlan *plans;
  int term = 0;
  NEW(arena, plans, (size_t)system->terms);
  system->joint = plans;
  system->constants = 2 * system->terms;
  for (int linear = 0; linear < 2; linear++) {
    for (Joint *joint = problem->joint; joint < problem->joint + problem->joints; joint++) {
      const bool is_linear = law_description(joint->spec->law)->traits & LAW_LINEAR;
      if (is_linear == linear) {
        place_joint(problem, joint, &term, linear && !problem->iterative ? NULL : plans);
      }
    }
    if (linear) continue;
    if (has_membrane(problem->spec)) place_membrane(problem, term, plans + system->joints++);
    term += system->membrane.coordinates;
    system->nonlinear_terms = term;
  }
  TRY(place_clamps(arena, problem));
  if (!problem->iterative) return true;

  // The dashpots of a damping matrix.
  for (; term < system->terms; term++) {
    plans[system->joints++] =
        (JointPlan){.law = LAW_linear, .traits = LAW_LINEAR, .term = term, .directions = 1};
  }
  system->nonlinear_terms = system->terms;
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

// `which` counts the port's shapes.
static void set_port(Problem *problem, int column, const Port *port, int which, int sector) {
  problem->model_port[column] = (int)(port - problem->model.port);
  problem->column[column] = (PortSource){which, sector};
}

static bool list_columns(Arena *arena, Problem *problem) {
  const Spec *spec = problem->spec;
  System *system = &problem->system;
  const Port *port = problem->model.port;
  int *derivative, *kind;
  system->ports = system->terms + system->loads + system->probes;
  NEW(arena, derivative, (size_t)system->probes);
  NEW(arena, kind, (size_t)system->probes);
  NEW(arena, problem->model_port, (size_t)system->ports);
  NEW(arena, problem->column, (size_t)system->ports);
  for (const Joint *joint = problem->joint; joint < problem->joint + problem->joints;
       port += joint[-1].spec->directions) {
    const int each = joint->count / sector_copies(spec);
    for (int first = 0; first < port->count; first += each, joint++) {
      const int directions = joint->spec->directions;
      for (int i = 0; i < joint->count * directions; i++) {
        set_port(problem, joint->term + i, port + i % directions, first + i / directions % each,
                 i / directions / each);
      }
    }
  }
  for (int i = 0; i < spec->membrane.coordinates; i++) {
    set_port(problem, system->membrane.term + i, port++, 0, 0);
  }
  for (int i = 0; i < system->loads; i++) set_port(problem, system->terms + i, port++, 0, 0);
  for (int i = 0; i < system->probes; i++) {
    set_port(problem, system->terms + system->loads + i, port + i % spec->probes, 0,
             i / spec->probes);
    derivative[i] = spec->probe[i % spec->probes].derivative;
    kind[i] = probe_kind(spec->probe + i % spec->probes);
  }
  system->derivative = derivative;
  system->kind = kind;
  return true;
}

// -1 for a port that is no dashpot.
static int dashpot_at(const Problem *problem, int column) {
  const int dashpot = column - first_dashpot(problem);
  return dashpot >= 0 && column < problem->system.terms ? dashpot : -1;
}

// A family numbers the shapes of all its ports together.
static bool number_vectors(Arena *arena, Problem *problem) {
  const Condensed *model = &problem->model;
  const int each = model->family->dashpots;
  int *first;
  NEW(arena, first, (size_t)model->ports + 1);
  for (int p = 0; p < model->ports; p++) first[p + 1] = first[p] + model->port[p].count;
  for (int c = 0; c < problem->system.ports; c++) {
    const int dashpot = dashpot_at(problem, c);
    problem->column[c].vector += first[problem->model_port[c]];
    if (dashpot >= 0) {
      problem->column[c] = (PortSource){first[model->ports] + dashpot % each, dashpot / each};
    }
  }
  return true;
}

static bool gather_shapes(Arena *arena, Problem *problem) {
  System *system = &problem->system;
  const Condensed *model = &problem->model;
  const ptrdiff_t modes = system->modes;
  double *shape;
  NEW(arena, shape, (size_t)modes * (size_t)system->ports);
  system->shape = shape;
  for (int c = 0; modes && c < system->ports; c++) {
    const int coordinate = c - system->membrane.term;
    if (model->stretch && coordinate >= 0 && coordinate < system->membrane.coordinates) {
      shape[model->stretch->mode[coordinate] * system->ports + c] = 1;
      continue;
    }
    const int dashpot = dashpot_at(problem, c);
    const double *values = dashpot >= 0 ? model->dashpot_shape + dashpot * modes
                                        : model->port[problem->model_port[c]].shape +
                                              problem->column[c].vector * modes;
    for (ptrdiff_t i = 0; i < modes; i++) shape[i * system->ports + c] = values[i];
  }
  return true;
}

// Whether anything may act on the structure at rest: a constant load, or a contact's interference.
static bool is_preloaded(const Problem *problem) {
  const Spec *spec = problem->spec;
  bool preloaded = false;
  for (int i = 0; i < spec->loads; i++) preloaded = preloaded || spec->load[i].constant;
  for (const Joint *joint = problem->joint; joint < problem->joint + problem->joints; joint++) {
    if (joint->spec->law != LAW_contact) continue;
    const Expression *gap = joint->spec->value[CONTACT_GAP_KEY];
    preloaded = preloaded || gap->length || gap->constant < 0;
    for (int c = 0; joint->contact && c < joint->count; c++) {
      preloaded = preloaded || joint->contact[c].gap != 0;
    }
  }
  return preloaded && !problem->model.lines;
}

// If the centre of the design is impossible, the springs that it leaves at zero are chosen for it.
static bool add_centre(Arena *arena, Problem *problem) {
  double parameters[MOST_PARAMETERS];
  char reason[REASON_BYTES];
  const char *why;
  double *constants;
  NEW(arena, constants, (size_t)problem->system.constants);
  centre_parameters(problem->spec, parameters);
  case_constants(problem, parameters, constants, reason);
  problem->central = constants;
  if (problem->model.family || has_variants(problem->spec)) {
    TRY(shape_variant(arena, parameters, true, problem, &why));
  }
  return add_stuck(arena, problem);
}

bool make_variant(Arena *arena, const Problem *central, const double *parameters, bool tuned,
                  Problem *variant, const char **why) {
  *variant = *central;
  TRY(shape_variant(arena, parameters, tuned, variant, why));
  const bool unsupported =
      variant->table && !variant->supported && has_static_harmonic(variant->spec);
  if (!*why && variant->model.rigid && unsupported) {
    *why = "a body floats, which does not in the central case; sweep such cases apart";
  }
  return *why || add_stuck(arena, variant);
}

bool make_problem(Arena *arena, const Spec *spec, Richness richness, Problem *problem) {
  const Condensed *model = &problem->model;
  *problem = (Problem){.spec = spec};
  TRY(make_design(arena, spec, &problem->design));
  TRY(list_ports(arena, spec, &problem->model));
  TRY(set_central_stiffness(arena, problem));
  TRY(obtain_model(arena, spec, richness, &problem->model));
  problem->system = (System){.modes = model->modes,
                             .loads = spec->loads,
                             .probes = spec->probes * sector_copies(spec),
                             .stiffness = model->stiffness,
                             .damping = model->damping,
                             .loss = model->loss};
  TRY(list_joints(arena, problem));
  TRY(choose_solver(problem));
  TRY(place_joints(arena, problem));
  if (joint_loss_factor(spec)) {
    problem->system.term_loss = problem->system.constants;
    problem->system.constants += problem->system.terms;
  }
  TRY(place_loads(arena, problem));
  TRY(list_columns(arena, problem));
  TRY(model->family ? number_vectors(arena, problem) : gather_shapes(arena, problem));
  if (is_preloaded(problem)) {
    problem->system.rest = problem->system.constants;
    problem->system.constants += problem->system.terms;
  }
  TRY(place_carried(arena, problem));
  return add_centre(arena, problem);
}
