#include "host/study/cross_check.h"

#include "host/study/study.h"

enum { CHECKED_CASES = 3 };     // a faulty device is wrong throughout, so a few will show it
#define SEARCH_DIFFERENCE 1e-3  // that rounding can cause by steering an iteration or a peak search
#define FIXED_DIFFERENCE 1e-6   // that it can cause over a fixed number of steps

// Two sound back ends may differ by what the solver itself is allowed to leave.
static double allowed_difference(const AnalysisSpec *analysis) {
  if (analysis->tolerance) return 2 * analysis->tolerance;
  if (analysis->type == ANALYSIS_STEADY && !analysis->periods) {
    return 3 * analysis->periodic_tolerance + SEARCH_DIFFERENCE * analysis->refine_peak;
  }
  const bool iterates = analysis->type == ANALYSIS_HHB || analysis->type == ANALYSIS_NONLINEAR_MODE;
  return iterates || analysis->refine_peak ? SEARCH_DIFFERENCE : FIXED_DIFFERENCE;
}

// The CPU's `rows` are of the chunk's cases up to number `last`.
static bool compare_tables(const Solver *solver, const Chunk *chunk, double last,
                           const Buffer rows[TABLES], Error *error) {
  for (int t = TABLE_CASES; t <= TABLE_POINTS && solver->table[t].columns; t++) {
    const Table *table = solver->table + t;
    const double *found = (const double *)chunk->rows[t].data;
    const size_t all = row_count(table, chunk->rows + t);
    size_t count = 0;
    while (count < all && found[count * (size_t)table->columns] <= last) count++;
    const double difference = rows_difference(table, found, count, (const double *)rows[t].data,
                                              row_count(table, rows + t));
    if (difference <= allowed_difference(&solver->problem->spec->analysis)) continue;
    return FAIL(error,
                "the GPU and the CPU differ by %.2g in the %s of the first cases, so the run is "
                "stopped. Try `slipsweep selftest`, or use --backend cpu.",
                difference, table_name(t));
  }
  return true;
}

bool compare_with_cpu(const Schedule *schedule, const Source *source, const Chunk *chunk,
                      Error *error) {
  const Solver *solver = schedule->solver;
  const long long cases = chunk->count < CHECKED_CASES ? chunk->count : CHECKED_CASES;
  const double *case_rows = (const double *)chunk->rows[TABLE_CASES].data;
  const double last = case_rows[(cases - 1) * solver->table[TABLE_CASES].columns];
  const Source first = {chunk->first, chunk->first + cases, source->fill, source->context};
  Schedule cpu = {.solver = solver, .stop = schedule->stop};
  TRY(choose_cpu(schedule->hardware.threads, &cpu.hardware, error));

  Buffer rows[TABLES] = {0};
  bool agrees = gather_rows(&cpu, &first, rows, error);
  if (agrees) agrees = compare_tables(solver, chunk, last, rows, error);
  release_rows(rows);
  return agrees;
}
