#include "host/analysis/paths/criteria.h"

#include <cblas.h>
#include <lapacke.h>

#define LEAST_MASS 1e-14      // of the lowest branch mode's, at unit stiffness; less is rounding
#define LEAST_COUPLING 1e-10  // of the greatest that two vectors could have; likewise

// The modes that are driven, and his amplification lambda of each.
typedef struct {
  Basis modes;
  double *gain;
} Driven;

static bool add_criterion(Arena *arena, Table *table, const char *from, const char *to) {
  const char *prefix = arena_print(arena, "%s_to_%s", from, to);
  return prefix && add_columns(arena, table, prefix, "criterion");
}

static bool add_sources(Arena *arena, Table *table, const Condensed *model, const char *to) {
  TRY(add_criterion(arena, table, "load", to));
  for (int p = 0; p < model->parts; p++) TRY(add_criterion(arena, table, model->part_name[p], to));
  return true;
}

bool add_criterion_columns(Arena *arena, Table *table, const Condensed *model) {
  TRY(add_sources(arena, table, model, "joints"));
  for (int p = 0; p < model->parts; p++) {
    TRY(add_criterion(arena, table, "joints", model->part_name[p]));
  }
  if (model->cavity.modes == 0) return true;
  TRY(add_sources(arena, table, model, CAVITY_NAME));
  return add_criterion(arena, table, "joints", CAVITY_NAME);
}

static double stretch_of(const System *system, const double *vector, int term) {
  return cblas_ddot(system->modes, vector, 1, system->shape + term, system->ports);
}

// The structure's components are in a vacuum.
static bool is_fluid_term(const Problem *problem, int term) {
  const int dashpot = term - first_dashpot(problem);
  return dashpot >= 0 && dashpot < problem->model.cavity.modes;
}

static bool amplify(const Tone *tone, Driven *driven) {
  const System *system = &tone->problem->system;
  NEW(tone->arena, driven->gain, (size_t)driven->modes.count);
  for (int k = 0; k < driven->modes.count; k++) {
    const double *mode = basis_vector(&driven->modes, k);
    double complex impedance = 0;
    for (int i = 0; i < system->modes; i++) {
      impedance += mode[i] * mode[i] * tone->mode_impedance[i];
    }
    for (int t = 0; t < system->terms; t++) {
      if (!is_fluid_term(tone->problem, t)) {
        impedance += pow(stretch_of(system, mode, t), 2) * tone->term_impedance[t];
      }
    }
    driven->gain[k] = tone->frequency * tone->frequency / cabs(impedance);
  }
  return true;
}

// There are none if the eigensolver fails.
static bool find_branch_modes(const Tone *tone, const Basis *junction, Basis *modes) {
  const System *system = &tone->problem->system;
  const int count = junction->count;
  const int size = junction->size;
  double *mass, *stiffness, *stretch, *inertia;
  *modes = (Basis){size, 0, NULL};
  if (count == 0) return true;
  NEW(tone->arena, mass, (size_t)count * (size_t)count);
  NEW(tone->arena, stiffness, (size_t)count * (size_t)count);
  NEW(tone->arena, stretch, (size_t)count);
  NEW(tone->arena, inertia, (size_t)count);
  NEW(tone->arena, modes->vector, (size_t)count * (size_t)size);
  cblas_dsyrk(CblasColMajor, CblasLower, CblasTrans, count, size, 1, junction->vector, size, 0,
              mass, count);
  for (ptrdiff_t k = 0; k < count; k++) stiffness[k * count + k] = 1;
  for (int t = 0; t < system->terms; t++) {
    if (is_fluid_term(tone->problem, t)) continue;
    for (int k = 0; k < count; k++) stretch[k] = stretch_of(system, basis_vector(junction, k), t);
    cblas_dsyr(CblasColMajor, CblasLower, count, fmax(0, creal(tone->term_impedance[t])), stretch,
               1, stiffness, count);
  }
  if (LAPACKE_dsygv(LAPACK_COL_MAJOR, 1, 'V', 'L', count, mass, count, stiffness, count, inertia)) {
    return true;
  }
  for (ptrdiff_t k = count - 1; k >= 0 && inertia[k] > LEAST_MASS * inertia[count - 1]; k--) {
    cblas_dgemv(CblasColMajor, CblasNoTrans, size, count, 1 / sqrt(inertia[k]), junction->vector,
                size, mass + k * count, 1, 0, basis_vector(modes, modes->count), 1);
    modes->count++;
  }
  return true;
}

// A spring's shape is the fluid's coupling to the walls.
static bool drive_cavity(const Tone *tone, Driven *driven) {
  const Condensed *model = &tone->problem->model;
  const double complex *spring = tone->term_impedance + first_dashpot(tone->problem);
  const double square = tone->frequency * tone->frequency;
  driven->modes = (Basis){model->modes, model->cavity.modes, model->dashpot_shape};
  NEW(tone->arena, driven->gain, (size_t)model->cavity.modes);
  for (int k = 0; k < model->cavity.modes; k++) {
    driven->gain[k] = square / cabs(pow(model->cavity.frequency[k], 2) * spring[k] - square);
  }
  return true;
}

// A quarter of the logarithm of the sum of |lambda G|^4. With unit masses, the norm of a mode's G
// is that of its coupling to the source's vectors.
static double criterion(const Basis *source, const Driven *driven) {
  double sum = 0;
  for (int k = 0; k < driven->modes.count; k++) {
    const double *mode = basis_vector(&driven->modes, k);
    const double rounding = LEAST_COUPLING * cblas_dnrm2(source->size, mode, 1);
    double square = 0;
    for (int i = 0; i < source->count; i++) {
      const double coupling = cblas_ddot(source->size, basis_vector(source, i), 1, mode, 1);
      if (fabs(coupling) > rounding) square += pow(driven->gain[k] * coupling, 2);
    }
    sum += square * square;
  }
  return sum > 0 ? log10(sum) / 4 : NAN;
}

static void put_sources(const Components *components, int parts, const Driven *driven,
                        Buffer *row) {
  put_value(row, criterion(&components->loads, driven));
  for (int p = 0; p < parts; p++) put_value(row, criterion(components->held + p, driven));
}

bool put_criteria(const Components *components, const Tone *tone, Buffer *row) {
  const Condensed *model = &tone->problem->model;
  Driven branch, cavity;
  TRY(find_branch_modes(tone, &components->junction, &branch.modes));
  TRY(amplify(tone, &branch));
  put_sources(components, model->parts, &branch, row);
  for (int p = 0; p < model->parts; p++) {
    Driven part = {components->held[p], NULL};
    TRY(amplify(tone, &part));
    put_value(row, criterion(&branch.modes, &part));
  }
  if (model->cavity.modes == 0) return true;
  TRY(drive_cavity(tone, &cavity));
  put_sources(components, model->parts, &cavity, row);
  put_value(row, criterion(&branch.modes, &cavity));
  return true;
}
