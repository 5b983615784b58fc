// The `modes` analysis: the complex modes of each case, with its joints at rest (Nader ch. 6).
// It is one LAPACK eigenproblem a case, so it runs on the host's threads whatever the back end.
#include <complex.h>
#include <lapacke.h>
#include <stdlib.h>
#include <string.h>

#include "host/analysis/analysis.h"
#include "host/analysis/rows.h"

#define RIGID_EIGENVALUE 1e-10  // of the first elastic mode's: rounding leaves about this much
#define ZERO_ROOT 1e-7          // relative; a double root is good to the square root of rounding
#define MASSLESS_SHARE 1e-2     // of the lowest stand-in frequency, above which roots are dropped
enum {
  JOBS_A_CASE = 256,  // an eigenproblem fills a core, as this many jobs would
  MODE_BYTES = 100,   // of a root, with its columns
};

typedef struct {
  ssw_status status;
  int rigid, overdamped, found;
  double complex *root;  // [count], by rising frequency
} CaseModes;

// Matrices are [modes][modes], and the state matrix twice that each way.
typedef struct {
  double *spring, *dashpot, *shape, *eigenvalue, *projected, *real_state, *parts;
  double complex *state, *root;
} Scratch;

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
  NEW(arena, scratch->shape, size * size);
  NEW(arena, scratch->eigenvalue, size);
  NEW(arena, scratch->projected, size);
  NEW(arena, scratch->real_state, 4 * size * size);
  NEW(arena, scratch->parts, 4 * size);
  NEW(arena, scratch->state, 4 * size * size);
  NEW(arena, scratch->root, 2 * size);
  scratch->dashpot = scratch->spring + terms;
  return true;
}

// Diagonalises the stiffness with the joints' springs; scratch->shape gets the eigenvectors. The
// stiffest coordinates come first, which keeps the digits of the softest. Returns the count of
// rigid-body modes, or -1.
static int undamped_modes(const Problem *problem, const Case *own, const Scratch *scratch) {
  const System *system = &problem->system;
  const ptrdiff_t size = system->modes;
  memcpy(scratch->spring, own->constants, 2 * (size_t)system->terms * sizeof(double));
  for (const JointPlan *joint = system->joint; joint < system->joint + system->joints; joint++) {
    law_at_rest(joint, own->constants + joint->constant, scratch->spring + joint->term,
                scratch->dashpot + joint->term);
  }
  for (ptrdiff_t i = 0; i < size * size; i++) {
    const double *row = system->shape + (size - 1 - i / size) * system->ports;
    const double *column = system->shape + (size - 1 - i % size) * system->ports;
    scratch->shape[i] = i / size == i % size ? system->stiffness[size - 1 - i / size] : 0;
    for (int t = 0; t < system->terms; t++) {
      scratch->shape[i] += scratch->spring[t] * row[t] * column[t];
    }
  }
  if (LAPACKE_dsyev(LAPACK_COL_MAJOR, 'V', 'L', (int)size, scratch->shape, (int)size,
                    scratch->eigenvalue)) {
    return -1;
  }
  int rigid = 0;
  const double scale =
      scratch->eigenvalue[problem->model.rigid < size ? problem->model.rigid : size - 1];
  while (rigid < problem->model.rigid && scratch->eigenvalue[rigid] <= RIGID_EIGENVALUE * scale) {
    rigid++;
  }
  return rigid;
}

// The state is each mode's velocity, then the elastic modes' positions times their frequencies, so
// that the matrix is balanced and a rigid-body mode leaves no double root. Returns whether anything
// dissipates.
static bool fill_state_matrix(const System *system, const Scratch *scratch, int rigid,
                              bool *lossy) {
  const ptrdiff_t size = system->modes;
  const ptrdiff_t order = 2 * size - rigid;
  bool damped = false;
  memset(scratch->state, 0, (size_t)(order * order) * sizeof *scratch->state);

  // Each mode of the structure, and each term, adds a damping matrix of rank one.
  for (ptrdiff_t source = 0; source < size + system->terms; source++) {
    const double damping =
        source < size ? system->damping[source] : scratch->dashpot[source - size];
    const double loss = source < size ? system->loss[source] : 0;
    if (damping == 0 && loss == 0) continue;
    damped = true;
    *lossy = *lossy || loss > 0;
    for (ptrdiff_t m = 0; m < size; m++) {
      const double *vector = scratch->shape + m * size + size - 1;
      scratch->projected[m] = source < size ? vector[-source] : 0;
      for (ptrdiff_t i = 0; source >= size && i < size; i++) {
        scratch->projected[m] += vector[-i] * system->shape[i * system->ports + source - size];
      }
    }
    for (ptrdiff_t i = 0; i < size * size; i++) {
      const ptrdiff_t row = i % size;
      const ptrdiff_t column = i / size;
      const double product = scratch->projected[row] * scratch->projected[column];
      scratch->state[column * order + row] -= damping * product;
      if (loss > 0 && column >= rigid) {
        scratch->state[(size + column - rigid) * order + row] -=
            I * loss * product / sqrt(scratch->eigenvalue[column]);
      }
    }
  }

  // The undamped oscillators.
  for (ptrdiff_t m = rigid; m < size; m++) {
    const double frequency = sqrt(fmax(0, scratch->eigenvalue[m]));
    scratch->state[(size + m - rigid) * order + m] -= frequency;
    scratch->state[m * order + size + m - rigid] = frequency;
  }
  return damped;
}

// Returns the count of roots, or -1.
static int find_roots(const System *system, const Scratch *scratch, int rigid) {
  const int order = 2 * system->modes - rigid;
  bool lossy = false;
  if (!fill_state_matrix(system, scratch, rigid, &lossy)) {
    for (int m = rigid; m < system->modes; m++) {
      scratch->root[m - rigid] = I * sqrt(fmax(0, scratch->eigenvalue[m]));
    }
    return system->modes - rigid;
  }
  if (lossy) {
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
  const Problem *problem = solver->problem;
  const System *system = &problem->system;
  const int count = problem->spec->analysis.count;
  const int finite = system->modes - problem->model.massless;
  CaseModes *modes;
  Scratch *scratch;
  NEW(&batch->arena, modes, 1);
  NEW(&batch->arena, modes->root, (size_t)count);
  TRY(find_scratch(batch, &scratch));
  own->work = modes;
  modes->rigid = undamped_modes(problem, own, scratch);
  const int roots = modes->rigid < 0 ? -1 : find_roots(system, scratch, modes->rigid);
  if (roots < 0) {
    modes->status = SSW_STATUS_NOT_CONVERGED;
    return true;
  }

  // Roots far beyond the modes that have mass belong to the stand-in masses of those that have
  // none.
  const double beyond =
      problem->model.massless ? MASSLESS_SHARE * sqrt(system->stiffness[finite]) : INFINITY;
  const double slowest =
      modes->rigid < system->modes ? ZERO_ROOT * sqrt(scratch->eigenvalue[modes->rigid]) : 0;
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

static void write(const Solver *solver, const Case *own, Buffer rows[TABLES]) {
  const CaseModes *modes = own->work;
  Buffer *row = rows + TABLE_CASES;
  begin_row(row, solver->problem, own);
  put_value(row, own->invalid ? SSW_STATUS_INVALID : modes->status);
  if (!own->invalid && modes->status == SSW_STATUS_OK) {
    put_value(row, modes->rigid);
    put_value(row, modes->overdamped);
    for (const double complex *root = modes->root; root < modes->root + modes->found; root++) {
      const double decay = fmax(0, -creal(*root));
      put_value(row, cimag(*root) / TWO_PI);
      put_value(row, decay / TWO_PI);
      put_value(row, decay / cabs(*root));
    }
  }
  end_row(row, solver->table + TABLE_CASES);
}

bool frequency_at_rest(Batch *batch, const Case *own, int mode, double *frequency) {
  Scratch *scratch;
  TRY(find_scratch(batch, &scratch));
  const int rigid = undamped_modes(batch->solver->problem, own, scratch);
  *frequency = rigid < 0 || rigid + mode > batch->solver->problem->system.modes
                   ? NAN
                   : sqrt(scratch->eigenvalue[rigid + mode - 1]);
  return true;
}

bool check_mode_is_kept(const Problem *problem, const char *key, int mode) {
  const int kept = isinf(problem->model.covered_hz) ? problem->model.modes - problem->model.massless
                                                    : problem->model.normal;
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
  TRY(begin_table(arena, cases, problem));
  TRY(add_columns(arena, cases, NULL, "status rigid_modes overdamped_roots"));
  for (int m = 1; m <= analysis->count; m++) {
    const char *name = arena_print(arena, "mode%d", m);
    TRY(name);
    TRY(add_columns(arena, cases, name, "hz decay_hz zeta"));
  }
  return true;
}
