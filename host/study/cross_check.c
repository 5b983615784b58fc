#include "host/study/cross_check.h"

#include "host/study/compare.h"
#include "host/study/study.h"

enum {
  CHECKED_CASES = 3,  // a faulty device is wrong throughout, so a few will show it
  NUDGED_RUNS = 6,    // whether Newton's method converges at a corner may be the toss of a coin
};
#define SEARCH_DIFFERENCE 1e-3  // that rounding can cause by steering an iteration or a peak search
#define FIXED_DIFFERENCE 1e-6   // that it can cause over a fixed number of steps

// As Allowance has them. Where the amplitudes agree, an energy that is 1 % wrong is found.
#define OTHER_DIFFERENCE 2e-3
#define SPREAD 10
#define NOISE_MARGIN \
  1000  // a stuck joint's energy is all rounding, and a GPU's has been 100 times the CPU's
#define NUDGE 1e-13           // about what the roundings of a long transient add up to
#define ITERATIVE_NUDGE 1e-7  // each back end's GMRES stops on its own, and leaves about this

// Two sound back ends may differ by what the solver itself is allowed to leave.
static double allowed_difference(const AnalysisSpec *analysis) {
  if (analysis->tolerance) return 2 * analysis->tolerance;
  if (analysis->type == ANALYSIS_STEADY && !analysis->periods) {
    return 3 * analysis->periodic_tolerance + SEARCH_DIFFERENCE * analysis->refine_peak;
  }
  const bool iterates = analysis->type == ANALYSIS_HHB || analysis->type == ANALYSIS_NONLINEAR_MODE;
  return iterates || analysis->refine_peak ? SEARCH_DIFFERENCE : FIXED_DIFFERENCE;
}

// Whether a difference is rounding's shows only when the CPU solves the cases again, nudged.
static bool judge_chunk(Schedule *cpu, const Source *first, const Chunk *chunk,
                        Buffer rows[2][TABLES], Error *error) {
  const Solver *solver = cpu->solver;
  const Table *cases = solver->table + TABLE_CASES;
  const Allowance allowance = {allowed_difference(&solver->problem->spec->analysis),
                               OTHER_DIFFERENCE, SPREAD, NOISE_MARGIN};
  const double last = ((const double *)chunk->rows[TABLE_CASES]
                           .data)[(first->end - first->first - 1) * cases->columns];
  int table;
  TRY(gather_rows(cpu, first, rows[0], error));
  Mismatch worst =
      compare_tables(solver->table, chunk->rows, last, rows[0], NULL, allowance, &table);
  for (int run = 1; run <= NUDGED_RUNS && worst.share > 1; run++) {
    cpu->nudge = (run % 2 ? run : -run) * rounding_nudge(solver->problem);
    if (run == NUDGED_RUNS) {
      cpu->hardware.first_device = 0;  // the scalar build fuses no multiply-add
    }
    release_rows(rows[1]);
    TRY(gather_rows(cpu, first, rows[1], error));
    worst = compare_tables(solver->table, chunk->rows, last, rows[0], rows[1], allowance, &table);
  }
  if (worst.share <= 1) return true;
  return FAIL(
      error,
      "the GPU and the CPU differ by %.2g in %s of the first cases' table \"%s\", so the run is "
      "stopped. Try `slipsweep selftest`, or use --backend cpu.",
      worst.difference, worst.column ? worst.column : "the rows", table_name(table));
}

double rounding_nudge(const Problem *problem) {
  return problem->iterative ? ITERATIVE_NUDGE : NUDGE;
}

// The CPU cuts the cases as the GPU did, so that both usually take the same path.
bool compare_with_cpu(const Schedule *schedule, const Source *source, const Chunk *chunk,
                      Error *error) {
  const long long cases = chunk->count < CHECKED_CASES ? chunk->count : CHECKED_CASES;
  const Source first = {chunk->first, chunk->first + cases, source->fill, source->context};
  Schedule cpu = {
      .solver = schedule->solver, .stop = schedule->stop, .jobs_per_case = chunk->jobs_per_case};
  TRY(choose_cpu(schedule->hardware.threads, &cpu.hardware, error));

  Buffer rows[2][TABLES] = {0};
  const bool agrees = judge_chunk(&cpu, &first, chunk, rows, error);
  release_rows(rows[0]);
  release_rows(rows[1]);
  return agrees;
}
