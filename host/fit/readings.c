#include "host/fit/readings.h"

#include "host/design/sampling.h"

enum {
  SIMULATED_RECORDS = 24,  // give the scatter of an estimate to about 15 %
};
#define STUDENT 2.07  // at 95 %, for so many

// Fits the named law, or all that apply.
static bool fit_laws(Arena *arena, const char *name, double slip_force, Reading *reading) {
  const Record *record = &reading->record;
  reading->least_rms = INFINITY;
  for (int law = 0; law < LAW_COUNT && record->rows >= LEAST_ROWS; law++) {
    Candidate *candidate = reading->candidate + law;
    if (name ? law != find_law(name) : obstacle(record, law) != NULL) continue;
    TRY(fit_law(arena, record, law, slip_force, candidate));
    if (!isfinite(candidate->search.rms)) continue;
    reading->ranked[reading->count++] = (RankedLaw){law, &candidate->search};
    reading->least_rms = fmin(reading->least_rms, candidate->search.rms);
  }
  return true;
}

// Fits the law's own force again, to the displacement with fresh noise, which is smoothed as the
// record was.
static bool fit_simulated(Arena *arena, const Reading *reading, const Candidate *best,
                          uint64_t *random, Candidate *again) {
  const Record *record = &reading->record;
  Record *simulated = arena_copy(arena, record, 1, sizeof *record);
  double *noisy;
  TRY(simulated);
  NEW(arena, noisy, (size_t)record->rows);

  NEW(arena, simulated->force, (size_t)record->rows);
  for (int r = 0; r < record->rows; r++) {
    noisy[r] = record->u[r] + reading->smoothing.noise * normal_quantile(next_uniform(random));
    simulated->force[r] = record->force[r] + record->most_force * best->search.residual[r];
  }
  simulated->u = noisy;
  if (reading->smoothing.reach) {
    TRY(smooth(arena, noisy, record->rows, reading->smoothing, &simulated->u));
  }

  *again = *best;
  again->record = simulated;
  again->search.unknown = again->unknown;
  again->search.context = again;
  again->search.samples = 0;
  return run_search(arena, &again->search);
}

// Least squares takes the errors to be in the force. What smoothing leaves in the displacement
// biases an estimate and scatters it, and simulated records show by how much.
bool widen_intervals(Arena *arena, const Reading *reading, Candidate *best) {
  double bias[MOST_VALUES] = {0};
  double squares[MOST_VALUES] = {0};
  uint64_t random = 0;
  for (int i = 0; i < SIMULATED_RECORDS; i++) {
    Arena scratch = {.error = arena->error};
    Candidate again;
    const bool fitted = fit_simulated(&scratch, reading, best, &random, &again);
    arena_release(&scratch);
    TRY(fitted);
    for (int u = 0; u < best->search.unknowns; u++) {
      const double shift = again.unknown[u].value - best->unknown[u].value;
      bias[u] += shift / SIMULATED_RECORDS;
      squares[u] += shift * shift / SIMULATED_RECORDS;
    }
  }
  for (int u = 0; u < best->search.unknowns; u++) {
    Unknown *unknown = best->unknown + u;
    const double scatter = STUDENT * sqrt(fmax(0, squares[u] - bias[u] * bias[u]));
    const double below = hypot(unknown->value - unknown->lower, scatter) + fmax(0, bias[u]);
    const double above = hypot(unknown->upper - unknown->value, scatter) + fmax(0, -bias[u]);
    unknown->lower = fmax(unknown->low, unknown->value - below);
    unknown->upper = fmin(unknown->high, unknown->value + above);
  }
  return true;
}

// A rough displacement is either a sensor's noise, or a motion that the force follows. The better
// fit tells which.
bool fit_readings(Arena *arena, const char *path, const ssw_fit_options *options,
                  const ssw_fit_columns *columns, Reading **better) {
  const char *name = options->law;
  const double slip_force = options->slip_force;
  Reading *raw;
  Reading *smoothed;
  NEW(arena, raw, 1);
  NEW(arena, smoothed, 1);
  TRY(read_record_of_loops(arena, path, columns, &raw->record));
  if (name && obstacle(&raw->record, find_law(name))) {
    return REFUSE(arena->error, "%s: %s", path, obstacle(&raw->record, find_law(name)));
  }
  const int rows = raw->record.rows;
  smoothed->record = raw->record;
  TRY(choose_smoothing(arena, raw->record.u, rows, &smoothed->smoothing));
  if (smoothed->smoothing.reach) {
    TRY(smooth(arena, raw->record.u, rows, smoothed->smoothing, &smoothed->record.u));
  }

  prepare_record(&raw->record);
  if (raw->record.rows < LEAST_ROWS) {
    return REFUSE(arena->error, "%s: is too short: it neither begins at rest nor holds half a loop",
                  path);
  }
  TRY(fit_laws(arena, name, slip_force, raw));
  if (raw->count == 0) {
    return REFUSE(arena->error, "%s: %d rows are too short a record for that law", path,
                  raw->record.rows);
  }
  *better = raw;
  if (smoothed->smoothing.noise <= LEAST_NOISE * raw->record.reach) return true;

  prepare_record(&smoothed->record);
  TRY(fit_laws(arena, name, slip_force, smoothed));
  if (smoothed->least_rms < raw->least_rms) *better = smoothed;

  // Some of the roughness may still be noise, but no more than the residual has room for.
  raw->smoothing.noise = fmin(smoothed->smoothing.noise, raw->least_rms * raw->record.reach);
  return true;
}
