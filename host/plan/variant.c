#include "host/plan/variant.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

#define RIGID_EIGENVALUE 1e-9  // of the central structure's lowest elastic one: rounding
// A mode is massless if its eigenvalue is beyond this share of the central stand-in's, or if it is
// so far above the lowest that the eigenproblem has lost its mass.
#define STAND_IN_SHARE 1e-3
#define LOST_MASS 1e13

typedef struct {
  Arena *arena, *scratch;
  const double *parameters;
  Problem *problem;
  CaseDamping damping;
  double *change;  // [pieces]: of each one's factor, from the centre
  bool changed;    // any of them, or the mistuning
  const char **why;
} Variation;

// How a load acts in each sector of a whole wheel.
static void weigh_sectors(const Variation *own, const LoadSpec *load, int engine_order,
                          double *weight) {
  const Problem *problem = own->problem;
  const int sectors = problem->spec->wheel.sectors;
  const bool travels =
      load->lagging || (load + 1 < problem->spec->load + problem->spec->loads && load[1].lagging);
  for (int j = 0; j < sectors; j++) {
    const int turns = travels ? load->harmonic * engine_order % sectors * j % sectors : 0;
    weight[j] = load->lagging ? sin(TWO_PI * turns / sectors) : cos(TWO_PI * turns / sectors);
    if (load->constant && problem->pattern.scale) {
      weight[j] *= problem->pattern.scale[j][SCATTER_PRELOAD];
    }
  }
}

static void gather_wheel(const Variation *own, double *shape) {
  const Problem *problem = own->problem;
  const System *system = &problem->system;
  const int sectors = problem->spec->wheel.sectors;
  double weight[MOST_SECTORS];
  int engine_order;
  case_engine_order(problem->spec, own->parameters, &engine_order);
  for (int p = 0; p < system->ports; p++) {
    const PortSource *column = problem->column + p;
    if (p < system->terms || p >= system->terms + system->loads) {
      shape_in_sector(problem->model.family, sectors, column->vector, column->sector, shape + p,
                      system->ports);
      continue;
    }
    weigh_sectors(own, problem->spec->load + p - system->terms, engine_order, weight);
    sum_over_sectors(problem->model.family, sectors, column->vector, weight, shape + p,
                     system->ports);
  }
}

// The wave's shapes, as [modes][ports] of the system.
static bool gather(Arena *arena, const Variation *own, const Wave *wave, Split *shape) {
  const Problem *problem = own->problem;
  const ptrdiff_t ports = problem->system.ports;
  const ptrdiff_t vectors = problem->model.family->vectors;
  TRY(new_split(arena, (size_t)(problem->system.modes * ports), wave->shape.im, shape));
  if (problem->spec->wheel.expanded) {
    gather_wheel(own, shape->re);
    return true;
  }
  for (ptrdiff_t i = 0; i < wave->modes; i++) {
    for (ptrdiff_t p = 0; p < ports; p++) {
      set_entry(*shape, i * ports + p,
                entry_of(wave->shape, i * vectors + problem->column[p].vector));
    }
  }
  return true;
}

static void add_split(int count, double factor, Split from, Split to) {
  cblas_daxpy(count, factor, from.re, 1, to.re, 1);
  if (from.im) cblas_daxpy(count, factor, from.im, 1, to.im, 1);
}

// The case's mass goes to *mass too.
static bool set_pencil(const Variation *own, const Wave *wave, Pencil *pencil, Split *mass) {
  const Problem *problem = own->problem;
  const Spec *spec = problem->spec;
  const int count = wave->modes * wave->modes;
  const bool elastic = wave->rigid < wave->modes - wave->massless;
  *pencil = (Pencil){.size = wave->modes, .shift = elastic ? wave->stiffness[wave->rigid] : 1};
  TRY(new_split(own->scratch, (size_t)count, wave->shape.im, &pencil->shifted));
  TRY(new_split(own->scratch, (size_t)count, wave->shape.im, &pencil->vector));
  TRY(new_split(own->scratch, (size_t)count, wave->shape.im, mass));
  NEW(own->scratch, pencil->eigenvalue, (size_t)wave->modes);
  for (int i = 0; i < wave->modes; i++) {
    pencil->shifted.re[i * wave->modes + i] = wave->stiffness[i];
    mass->re[i * wave->modes + i] = 1;
  }
  for (int i = 0; i < spec->pieces; i++) {
    if (own->change[i] == 0) continue;
    add_split(count, own->change[i], wave->piece[i],
              spec->piece[i].of_mass ? *mass : pencil->shifted);
  }
  if (problem->pattern.stiffness && spec->wheel.mistuning.of_stiffness) {
    TRY(add_mistuning(own->scratch, problem->model.family, spec->wheel.sectors,
                      problem->pattern.stiffness, pencil->shifted.re));
  }
  add_split(count, pencil->shift, *mass, pencil->shifted);
  add_split(count, -1, *mass, pencil->vector);
  return true;
}

// Sets the counts and the eigenvalues of the case's modes. Returns why it has none, or NULL.
static const char *judge_modes(const Pencil *pencil, const Wave *central, Wave *wave) {
  const double rounding = RIGID_EIGENVALUE * pencil->shift;
  const double stand_in = central->massless ? central->stiffness[central->modes - 1] : INFINITY;
  if (pencil->definite && !pencil->massive) return "the structure's mass is negative";
  if (!pencil->definite || pencil->eigenvalue[0] < -rounding) {
    return "the structure is not stable: its stiffness or its mass is negative";
  }
  wave->stiffness = pencil->eigenvalue;
  wave->rigid = 0;
  wave->massless = 0;
  for (int i = 0; i < wave->modes; i++) {
    if (wave->stiffness[i] <= rounding) wave->stiffness[wave->rigid++] = 0;
    wave->massless +=
        wave->stiffness[i] >= fmin(STAND_IN_SHARE * stand_in, LOST_MASS * pencil->shift);
  }
  return NULL;
}

// A mode of a whole wheel has the ratios of the tuned modes that it is made of. `vector` is NULL if
// it is one of them.
static double ratio_of(const Variation *own, const Wave *wave, const double *vector,
                       ptrdiff_t mode) {
  const Family *family = own->problem->model.family;
  if (!own->problem->spec->wheel.expanded || own->damping.spec->ratios < 2) {
    return modal_ratio(&own->damping, (int)mode);
  }
  if (!vector) return modal_ratio(&own->damping, family->mode[mode].rank);
  double sum = 0;
  double whole = 0;
  for (int k = 0; k < wave->modes; k++) {
    const double share = pow(vector[mode * wave->modes + k], 2);
    sum += share * modal_ratio(&own->damping, family->mode[k].rank);
    whole += share;
  }
  return sum / whole;
}

// Every nodal diameter has as many modes as the one with the most. Those that it lacks move
// nothing.
static bool install(const Variation *own, const Wave *wave, const double *vector,
                    Problem *problem) {
  const int modes = problem->system.modes;
  const int fluid = problem->model.cavity.coordinates;
  const double last = wave->stiffness[wave->modes - 1];
  double *stiffness, *damping, *loss;
  NEW(own->arena, stiffness, (size_t)modes);
  NEW(own->arena, damping, (size_t)modes);
  NEW(own->arena, loss, (size_t)modes);
  problem->model.rigid = wave->rigid;
  problem->model.massless = wave->massless + modes - wave->modes;
  for (int i = fluid; i < modes; i++) {
    const bool present = i < wave->modes;
    stiffness[i] = present ? wave->stiffness[i] : wave->massless ? last : stand_in_eigenvalue(last);
    damping[i] = modal_damping(&own->damping, present ? ratio_of(own, wave, vector, i - fluid) : 0,
                               stiffness[i], i >= modes - problem->model.massless);
    if (present) damping[i] += wave->damping[i];
    loss[i] = own->damping.loss * stiffness[i];
  }
  problem->system.stiffness = stiffness;
  problem->system.damping = damping;
  problem->system.loss = loss;
  return true;
}

// The central state of a place that moves alone is the same motion in the case's modes.
static bool shape_initial(const Variation *own, const Pencil *pencil, Split mass, int vector,
                          Port *port) {
  const Family *family = own->problem->model.family;
  const int modes = pencil->size;
  double *source;
  NEW(own->scratch, source, (size_t)modes);
  if (moves_alone(port->node)) {
    cblas_dgemv(CblasRowMajor, CblasNoTrans, modes, modes, 1, mass.re, modes, port->shape, 1, 0,
                source, 1);
  } else {
    cblas_dcopy(modes, family->wave->shape.re + vector, family->vectors, source, 1);
  }
  NEW(own->arena, port->shape, (size_t)modes);
  cblas_dgemv(CblasRowMajor, CblasNoTrans, modes, modes, 1, pencil->vector.re, modes, source, 1, 0,
              port->shape, 1);
  if (moves_alone(port->node)) return true;
  const char *why = shape_initial_state(port->node, modes, pencil->eigenvalue, port->shape);
  if (why) *own->why = arena_print(own->arena, "initial: %s", why);
  return !why || *own->why;
}

static bool shape_initials(const Variation *own, const Pencil *pencil, Split mass) {
  Condensed *model = &own->problem->model;
  if (own->problem->spec->analysis.initials == 0) return true;
  model->port = arena_copy(own->arena, model->port, (size_t)model->ports, sizeof *model->port);
  TRY(model->port);
  for (int p = 0, vector = 0; p < model->ports; vector += model->port[p++].count) {
    if (model->port[p].kind == PORT_INITIAL) {
      TRY(shape_initial(own, pencil, mass, vector, model->port + p));
    }
  }
  return true;
}

static bool shape_wave(const Variation *own, const Wave *central, Problem *problem) {
  const size_t entries = (size_t)problem->system.modes * (size_t)problem->system.ports;
  Wave wave = *central;
  Pencil pencil = {0};
  Split shape, mass;
  TRY(gather(own->changed ? own->scratch : own->arena, own, central, &shape));
  if (own->changed) {
    const Split central_shape = shape;
    TRY(set_pencil(own, central, &pencil, &mass));
    TRY(solve_pencil(own->scratch, &pencil));
    *own->why = judge_modes(&pencil, central, &wave);
    if (*own->why) return true;
    TRY(new_split(own->arena, entries, central_shape.im, &shape));
    multiply_split(wave.modes, wave.modes, problem->system.ports, pencil.vector, central_shape,
                   shape);
    TRY(shape_initials(own, &pencil, mass));
  }
  problem->system.shape = shape.re;
  problem->quadrature = shape.im;
  return install(own, &wave, pencil.vector.re, problem);
}

// Each nodal diameter is a problem of its own, and the sector's is that of none.
static bool shape_diameters(const Variation *own) {
  Problem *problem = own->problem;
  const Family *family = problem->model.family;
  Problem *diameter;
  NEW(own->arena, diameter, (size_t)family->waves);
  problem->diameter = diameter;
  for (int n = 0; !*own->why && n < family->waves; n++) {
    if (family->wave[n].modes == 0) continue;
    diameter[n] = *problem;
    TRY(shape_wave(own, family->wave + n, diameter + n));
  }
  if (!*own->why) *problem = *diameter;
  return true;
}

static bool find_changes(Variation *own) {
  const Spec *spec = own->problem->spec;
  NEW(own->scratch, own->change, (size_t)spec->pieces);
  for (int i = 0; i < spec->pieces; i++) {
    const PieceSpec *piece = spec->piece + i;
    if (!piece->factor.uses) continue;
    own->change[i] = piece_factor(piece, own->parameters) - own->problem->model.family->factor[i];
    own->changed = own->changed || own->change[i] != 0;
    if (isfinite(own->change[i])) continue;
    *own->why = piece->rpm ? "speed_rpm is outside the speeds at which the matrices were exported"
                           : "a factor on a matrix is not finite";
  }
  return true;
}

static bool vary(Variation *own, bool tuned) {
  static const DampingSpec undamped = {0};
  Problem *problem = own->problem;
  const Spec *spec = problem->spec;
  const Condensed *model = &problem->model;

  // The central problem needs its modes, even if its own damping is impossible.
  const char *wrong_damping = find_case_damping(spec, own->parameters, &own->damping);
  if (wrong_damping) own->damping = (CaseDamping){.spec = &undamped};
  TRY(find_changes(own));
  if (spec->wheel.mistuning.node && !tuned) {
    TRY(draw_pattern(own->arena, spec, own->parameters, &problem->pattern, own->why));
    own->changed = own->changed || spec->wheel.mistuning.of_stiffness;
  }
  if (*own->why) return true;
  if (!model->family) {
    const Wave wave = {
        model->modes, model->rigid, model->massless, model->stiffness, model->damping, {0}, NULL};
    TRY(install(own, &wave, NULL, problem));
  } else {
    TRY(is_sector(spec) ? shape_diameters(own) : shape_wave(own, model->family->wave, problem));
  }
  if (!*own->why) *own->why = wrong_damping;
  return true;
}

bool shape_variant(Arena *arena, const double *parameters, bool tuned, Problem *problem,
                   const char **why) {
  Arena scratch = {.error = arena->error};
  Variation own = {.arena = arena,
                   .scratch = &scratch,
                   .parameters = parameters,
                   .problem = problem,
                   .why = why};
  *why = NULL;
  problem->stuck = NULL;
  const bool shaped = vary(&own, tuned);
  arena_release(&scratch);
  return shaped;
}
