// The `modes` analysis: the complex modes of each case, about its static equilibrium (Nader ch. 6).
// It is one LAPACK eigenproblem a case, so it runs on the host's threads whatever the back end.
#include <complex.h>
#include <lapacke.h>
#include <stdlib.h>
#include <string.h>

#include "host/analysis/analysis.h"
#include "host/analysis/frequencies.h"
#include "host/analysis/interfaces.h"

#define ZERO_ROOT 1e-7       // relative; a double root is good to the square root of rounding
#define MASSLESS_SHARE 1e-2  // of the lowest stand-in frequency, above which roots are dropped
enum {
  JOBS_A_CASE = 256,  // an eigenproblem fills a core, as this many jobs would
  MODE_BYTES = 100,   // of a root, with its columns
  // The undamped modes in which an interface's damped ones are sought: a multiple of those wanted,
  // and these besides.
  KEPT_MULTIPLE = 4,
  SPARE_MODES = 60,
};

typedef struct {
  ssw_status status;
  int rigid, overdamped, found;
  double complex *root;  // [count], by rising frequency
} CaseModes;

// The lowest `kept` undamped modes are shape[kept][modes], with their quadrature at a nodal
// diameter. The state matrix is twice as many each way.
typedef struct {
  ptrdiff_t kept;
  const double *constants;  // of the case
  int *support;
  double *spring, *dashpot, *matrix, *shape, *quadrature, *eigenvalue, *real_state, *parts;
  double complex *projected, *state, *root;
} Scratch;

// An interface brings a coordinate for each of its terms. The structure's own damping hardly
// couples those to the low modes, but a dashpot might.
static int kept_modes(const Problem *problem) {
  const Spec *spec = problem->spec;
  bool dashpots = problem->model.dashpots > 0 || spec->traits & (LAW_RATE | LAW_LINEAR);
  if (!spec->interfaces || dashpots) return problem->system.modes;
  const int wanted =
      spec->analysis.type == ANALYSIS_MODES ? spec->analysis.count : spec->analysis.mode;
  return (int)fmin(problem->system.modes,
                   problem->model.rigid + KEPT_MULTIPLE * wanted + SPARE_MODES);
}

static bool find_scratch(Batch *batch, Scratch **found) {
  const size_t size = (size_t)batch->solver->problem->system.modes;
  const size_t terms = (size_t)batch->solver->problem->system.terms;
  Arena *arena = &batch->arena;
  *found = batch->memo;
  if (*found) return true;
  NEW(arena, *found, 1);
  Scratch *scratch = *found;
  batch->memo = scratch;
  NEW(arena, scratch->spring, 2 * terms);
  const size_t kept = (size_t)kept_modes(batch->solver->problem);
  scratch->kept = (ptrdiff_t)kept;
  NEW(arena, scratch->shape, kept * size);
  NEW(arena, scratch->quadrature, batch->solver->problem->diameter ? kept * size : 0);
  NEW(arena, scratch->matrix, kept < size ? size * size : 0);
  NEW(arena, scratch->support, 2 * kept);
  NEW(arena, scratch->eigenvalue, size);
  NEW(arena, scratch->projected, kept);
  NEW(arena, scratch->real_state, 4 * kept * kept);
  NEW(arena, scratch->parts, 4 * kept);
  NEW(arena, scratch->state, 4 * kept * kept);
  NEW(arena, scratch->root, 2 * kept);
  scratch->dashpot = scratch->spring + terms;
  return true;
}

// A static load couples a membrane's coordinates. The springs have only its diagonal.
static void add_membrane_coupling(const System *system, const double *tangent, double *matrix) {
  const MembranePlan *membrane = &system->membrane;
  const ptrdiff_t size = system->modes;
  for (ptrdiff_t i = 0; i < size; i++) {
    const double *row = system->shape + (size - 1 - i) * system->ports + membrane->term;
    for (int a = 0; a < membrane->coordinates; a++) {
      double force = 0;
      for (int b = 0; b < membrane->coordinates; b++) {
        if (a != b) force += tangent[a * membrane->coordinates + b] * row[b];
      }
      for (ptrdiff_t j = i; j < size; j++) {
        matrix[i * size + j] +=
            force * system->shape[(size - 1 - j) * system->ports + membrane->term + a];
      }
    }
  }
}

// Diagonalises the stiffness with the joints' springs; scratch->shape gets the eigenvectors, with
// the stiffest coordinate first. Sets the count of rigid-body modes, or -1 if LAPACK fails.
static bool undamped_modes(Batch *batch, const Case *own, const Scratch *scratch, int *rigid) {
  const Problem *problem = wave_of(own, 1).problem;
  const int size = problem->system.modes;
  const int kept = (int)scratch->kept;
  const Stiffened model = with_springs(problem, scratch->spring);
  int found;
  springs_at_rest(problem, own, scratch->spring, scratch->dashpot);
  if (model.quadrature) {
    int failed;
    TRY(stiffened_waves(&model, kept, scratch->eigenvalue,
                        (Split){scratch->shape, scratch->quadrature}, &failed, batch->arena.error));
    *rigid = failed ? -1 : count_rigid(problem, scratch->eigenvalue, kept);
    return true;
  }
  double *matrix = kept < size ? scratch->matrix : scratch->shape;
  TRY(stiffened_matrix(&model, matrix, batch->arena.error));
  if (own->rest) add_membrane_coupling(&problem->system, own->rest->tangent, matrix);
  const int info = kept < size
                       ? LAPACKE_dsyevr(LAPACK_COL_MAJOR, 'V', 'I', 'L', size, scratch->matrix,
                                        size, 0, 0, 1, kept, 2 * LAPACKE_dlamch('S'), &found,
                                        scratch->eigenvalue, scratch->shape, size, scratch->support)
                       : LAPACKE_dsyev(LAPACK_COL_MAJOR, 'V', 'L', size, scratch->shape, size,
                                       scratch->eigenvalue);
  *rigid = info ? -1 : count_rigid(problem, scratch->eigenvalue, kept);
  return true;
}

// How far an undamped mode moves one of the structure's own, or after those a term.
static double complex motion_of_source(const Problem *problem, const Scratch *scratch,
                                       ptrdiff_t mode, ptrdiff_t source) {
  const ptrdiff_t size = problem->system.modes;
  const ptrdiff_t last = mode * size + size - 1;
  const Split vector = {scratch->shape, problem->quadrature ? scratch->quadrature : NULL};
  double complex sum = 0;
  if (source < size) return entry_of(vector, last - source);
  for (ptrdiff_t i = 0; i < size; i++) {
    sum += entry_of(vector, last - i) * travelling_shape((Travel){problem, 1}, i, source - size);
  }
  return sum;
}

// The state is each mode's velocity, then the elastic modes' positions times their frequencies, so
// that the matrix is balanced and a rigid-body mode leaves no double root. Returns whether anything
// dissipates.
static bool fill_state_matrix(const Problem *problem, const Scratch *scratch, int rigid,
                              bool *lossy) {
  const System *system = &problem->system;
  const ptrdiff_t size = system->modes;
  const ptrdiff_t kept = scratch->kept;
  const ptrdiff_t order = 2 * kept - rigid;
  bool damped = false;
  memset(scratch->state, 0, (size_t)(order * order) * sizeof *scratch->state);

  // Each mode of the structure, and each term, adds a damping matrix of rank one.
  for (ptrdiff_t source = 0; source < size + system->terms; source++) {
    const double damping =
        source < size ? system->damping[source] : scratch->dashpot[source - size];
    const double loss =
        source < size ? system->loss[source] : term_loss(system, scratch->constants, source - size);
    if (damping == 0 && loss == 0) continue;
    damped = true;
    *lossy = *lossy || loss > 0;
    for (ptrdiff_t m = 0; m < kept; m++) {
      scratch->projected[m] = motion_of_source(problem, scratch, m, source);
    }
    for (ptrdiff_t i = 0; i < kept * kept; i++) {
      const ptrdiff_t row = i % kept;
      const ptrdiff_t column = i / kept;
      const double complex product = conj(scratch->projected[row]) * scratch->projected[column];
      scratch->state[column * order + row] -= damping * product;
      if (loss > 0 && column >= rigid) {
        scratch->state[(kept + column - rigid) * order + row] -=
            I * loss * product / sqrt(scratch->eigenvalue[column]);
      }
    }
  }

  // The undamped oscillators.
  for (ptrdiff_t m = rigid; m < kept; m++) {
    const double frequency = sqrt(fmax(0, scratch->eigenvalue[m]));
    scratch->state[(kept + m - rigid) * order + m] -= frequency;
    scratch->state[m * order + kept + m - rigid] = frequency;
  }
  return damped;
}

// Returns the count of roots, or -1.
static int find_roots(const Problem *problem, const Scratch *scratch, int rigid) {
  const int kept = (int)scratch->kept;
  const int order = 2 * kept - rigid;
  bool lossy = false;
  if (!fill_state_matrix(problem, scratch, rigid, &lossy)) {
    for (int m = rigid; m < kept; m++) {
      scratch->root[m - rigid] = I * sqrt(fmax(0, scratch->eigenvalue[m]));
    }
    return kept - rigid;
  }
  if (lossy || problem->quadrature) {
    const int failed = LAPACKE_zgeev(LAPACK_COL_MAJOR, 'N', 'N', order, scratch->state, order,
                                     scratch->root, NULL, 1, NULL, 1);
    return failed ? -1 : order;
  }
  for (int i = 0; i < order * order; i++) scratch->real_state[i] = creal(scratch->state[i]);
  if (LAPACKE_dgeev(LAPACK_COL_MAJOR, 'N', 'N', order, scratch->real_state, order, scratch->parts,
                    scratch->parts + order, NULL, 1, NULL, 1)) {
    return -1;
  }
  for (int i = 0; i < order; i++) {
    scratch->root[i] = scratch->parts[i] + I * scratch->parts[order + i];
  }
  return order;
}

static int compare_frequencies(const void *a, const void *b) {
  const double x = cimag(*(const double complex *)a);
  const double y = cimag(*(const double complex *)b);
  return (x > y) - (x < y);
}

static bool advance(const Solver *solver, Case *own, Batch *batch) {
  const Problem *problem = wave_of(own, 1).problem;
  const System *system = &problem->system;
  const int count = solver->problem->spec->analysis.count;
  const int finite = system->modes - problem->model.massless;
  CaseModes *modes;
  Scratch *scratch;
  NEW(&batch->arena, modes, 1);
  NEW(&batch->arena, modes->root, (size_t)count);
  TRY(find_scratch(batch, &scratch));
  own->work = modes;
  scratch->constants = own->constants;
  TRY(undamped_modes(batch, own, scratch, &modes->rigid));
  const int roots = modes->rigid < 0 ? -1 : find_roots(problem, scratch, modes->rigid);
  if (roots < 0) {
    modes->status = SSW_STATUS_NOT_CONVERGED;
    return true;
  }

  // Roots far beyond the modes that have mass belong to the stand-in masses of those that have
  // none.
  const double beyond =
      problem->model.massless ? MASSLESS_SHARE * sqrt(system->stiffness[finite]) : INFINITY;
  const double slowest =
      modes->rigid < scratch->kept ? ZERO_ROOT * sqrt(scratch->eigenvalue[modes->rigid]) : 0;
  qsort(scratch->root, (size_t)roots, sizeof *scratch->root, compare_frequencies);
  for (const double complex *root = scratch->root; root < scratch->root + roots; root++) {
    if (cabs(*root) <= slowest || cabs(*root) > beyond) continue;
    if (fabs(cimag(*root)) <= ZERO_ROOT * cabs(*root)) {
      modes->overdamped++;
    } else if (cimag(*root) > 0 && modes->found < count) {
      modes->root[modes->found++] = *root;
    }
  }
  return true;
}

static ContactMotion read_contact(const Solution *solution, int term) {
  const double closure = solution->own->rest ? solution->own->rest->motion[term] : 0;
  return (ContactMotion){.least_closure = closure, .most_closure = closure};
}

// A parameter of the same name says it already.
static bool has_own_column(const Spec *spec, const char *name, bool wanted) {
  return wanted && find_parameter(spec, name) < 0;
}

static bool has_speed(const Spec *spec) {
  return member(member(spec->json.root, "model"), "speed_rpm");
}

// What the diagrams need: a sector's frequencies without its joints, its nodal diameter, and the
// speed.
static bool add_diagram_columns(Arena *arena, const Spec *spec, Table *cases) {
  for (int m = 1; is_sector(spec) && spec->joints && m <= spec->analysis.count; m++) {
    const char *name = arena_print(arena, "mode%d", m);
    TRY(name);
    TRY(add_columns(arena, cases, name, "free_hz"));
  }
  if (has_own_column(spec, "nodal_diameter", is_sector(spec))) {
    TRY(add_columns(arena, cases, NULL, "nodal_diameter"));
  }
  if (has_own_column(spec, "speed_rpm", has_speed(spec))) {
    TRY(add_columns(arena, cases, NULL, "speed_rpm"));
  }
  return true;
}

static void put_diagram_values(const Case *own, Buffer *row) {
  const Problem *problem = wave_of(own, 1).problem;
  const Spec *spec = problem->spec;
  for (int m = 0; is_sector(spec) && spec->joints && m < spec->analysis.count; m++) {
    const int mode = problem->model.rigid + m;
    const bool found = mode < problem->system.modes - problem->model.massless;
    put_value(row, found ? sqrt(problem->system.stiffness[mode]) / TWO_PI : NAN);
  }
  if (has_own_column(spec, "nodal_diameter", is_sector(spec))) {
    put_value(row, folded(own->engine_order, spec->wheel.sectors));
  }
  if (has_own_column(spec, "speed_rpm", has_speed(spec))) {
    put_value(row, evaluate(&spec->speed, own->parameters));
  }
}

static void write(const Solver *solver, const Case *own, Buffer rows[TABLES]) {
  const CaseModes *modes = own->work;
  const Solution solution = {solver->problem, own, read_contact, NULL};
  const ssw_status status = own->refusal ? own->refusal : modes->status;
  Buffer *row = rows + TABLE_CASES;
  begin_row(row, solver->problem, own);
  put_value(row, status);
  if (status == SSW_STATUS_OK) {
    write_contact_rows(&solution, NAN, rows + TABLE_CONTACTS);
    put_value(row, modes->rigid);
    put_value(row, modes->overdamped);
    put_shares(&solution, row);
    for (int m = 0; m < solver->problem->spec->analysis.count; m++) {
      const double complex root = m < modes->found ? modes->root[m] : complex_of(NAN, NAN);
      const double decay = m < modes->found ? fmax(0, -creal(root)) : NAN;
      put_value(row, cimag(root) / TWO_PI);
      put_value(row, decay / TWO_PI);
      put_value(row, decay / cabs(root));
    }
    put_diagram_values(own, row);
  }
  end_row(row, solver->table + TABLE_CASES);
}

bool shape_at_rest(Batch *batch, const Case *own, int mode, double *frequency, double *shape) {
  const ptrdiff_t size = own->problem->system.modes;
  Scratch *scratch;
  TRY(find_scratch(batch, &scratch));
  int rigid;
  TRY(undamped_modes(batch, own, scratch, &rigid));
  const bool found = rigid >= 0 && rigid + mode <= scratch->kept;
  *frequency = found ? sqrt(scratch->eigenvalue[rigid + mode - 1]) : NAN;
  for (ptrdiff_t i = 0; found && shape && i < size; i++) {
    shape[i] = scratch->shape[(rigid + mode) * size - 1 - i];
  }
  return true;
}

bool frequency_at_rest(Batch *batch, const Case *own, int mode, double *frequency) {
  return shape_at_rest(batch, own, mode, frequency, NULL);
}

bool check_mode_is_kept(const Problem *problem, const char *key, int mode) {
  const int kept = isinf(problem->model.covered_hz)
                       ? problem->model.modes - problem->model.massless
                       : problem->model.normal * sector_copies(problem->spec);
  if (mode > kept) {
    return REFUSE_AT(&problem->spec->json, member(problem->spec->analysis.node, key),
                     "the condensed model has only %d modes", kept);
  }
  return true;
}

bool make_modes_solver(Arena *arena, Solver *solver) {
  const Problem *problem = solver->problem;
  const AnalysisSpec *analysis = &problem->spec->analysis;
  Table *cases = solver->table + TABLE_CASES;
  TRY(check_mode_is_kept(problem, "count", analysis->count));
  solver->on_host = true;
  solver->jobs_per_case = JOBS_A_CASE;
  solver->case_bytes = MODE_BYTES * (2 + (size_t)analysis->count);
  solver->advance = advance;
  solver->write = write;
  solver->reason[SSW_STATUS_NOT_CONVERGED] = "the eigensolver did not converge";
  TRY(begin_table(arena, cases, problem));
  TRY(add_columns(arena, cases, NULL, "status rigid_modes overdamped_roots"));
  TRY(add_share_columns(arena, cases, problem));
  for (int m = 1; m <= analysis->count; m++) {
    const char *name = arena_print(arena, "mode%d", m);
    TRY(name);
    TRY(add_columns(arena, cases, name, "hz decay_hz zeta"));
  }
  return add_diagram_columns(arena, problem->spec, cases);
}
