#include "host/fit/search.h"

#include <cminpack.h>
#include <lapacke.h>
#include <math.h>
#include <string.h>

#include "host/base/number.h"
#include "host/design/sampling.h"

enum {
  STARTS = 4,  // a law's residual has a few local minima
  MOST_EVALUATIONS = 150,
  SPARE_BATCH = 32,    // candidates beyond a Jacobian's, so that sampling fills the lanes
  FAR_VARIANCES = 12,  // a far value must add this many to the squares: about 3.5 deviations
  WIDEST_RATIO = 4,    // of a logarithmic unknown's interval
};
// MINPACK's tolerances on the squares and on the angles, and the length of its first step.
#define SQUARES_TOLERANCE 1e-9
#define ANGLE_TOLERANCE 1e-10
#define FIRST_STEP 0.2
#define MOST_CORRELATION 0.999  // of neighbouring residuals, which keeps the variance finite
#define RANK_TOLERANCE 1e-8     // of the largest singular value: the differences' own error
#define LEAST_FREE_PART 1e-3    // of an unknown in a direction that the data leave free
#define OFF_BOUND 0.499         // from the middle: a share beyond it rests on a bound
#define WHOLE_MOVE 0.99         // of FAR; a shorter move was cut off by a bound
#define FAR 0.125               // of the way between the bounds
#define UNSOLVED 1e3            // stands for a residual that is NaN; they are all relative

// MINPACK has no bounds, so it moves angles whose sines are the shares of the way between them.
typedef struct {
  Search *search;
  double *share, *values, *residuals;  // for a batch of candidates
  bool failed;
} Work;

static double value_at(const Unknown *unknown, double share) {
  return unknown->logarithmic ? unknown->low * pow(unknown->high / unknown->low, share)
                              : unknown->low + (unknown->high - unknown->low) * share;
}

static double share_of(const Unknown *unknown) {
  const double share = unknown->logarithmic
                           ? log(unknown->value / unknown->low) / log(unknown->high / unknown->low)
                           : (unknown->value - unknown->low) / (unknown->high - unknown->low);
  return fmax(0, fmin(1, share));
}

static bool evaluate_shares(Work *work, int count) {
  const Search *search = work->search;
  for (int i = 0; i < count * search->unknowns; i++) {
    work->values[i] = value_at(search->unknown + i % search->unknowns, work->share[i]);
  }
  if (!work->failed) {
    work->failed = !search->evaluate(search->context, work->values, count, work->residuals);
  }
  for (ptrdiff_t i = 0; i < (ptrdiff_t)count * search->rows; i++) {
    work->residuals[i] = isfinite(work->residuals[i]) ? work->residuals[i] : UNSOLVED;
  }
  return !work->failed;
}

// In a batch that moves each unknown down and then up: how entry i moves.
static double direction_of(ptrdiff_t i, ptrdiff_t unknowns) {
  if (i / (2 * unknowns) != i % unknowns) return 0;
  return i / unknowns % 2 ? 1 : -1;
}

// By the shares, centrally except at a bound.
static bool differentiate(Work *work, const double *angle, double *jacobian) {
  const ptrdiff_t unknowns = work->search->unknowns;
  const ptrdiff_t rows = work->search->rows;
  for (ptrdiff_t i = 0; i < 2 * unknowns * unknowns; i++) {
    work->share[i] = fmax(0, fmin(1, (1 + sin(angle[i % unknowns])) / 2 +
                                         direction_of(i, unknowns) * work->search->difference));
  }
  TRY(evaluate_shares(work, 2 * (int)unknowns));
  for (ptrdiff_t u = 0; u < unknowns; u++) {
    const double step = work->share[(2 * u + 1) * unknowns + u] - work->share[2 * u * unknowns + u];
    const double *low = work->residuals + 2 * u * rows;
    for (ptrdiff_t r = 0; r < rows; r++) jacobian[u * rows + r] = (low[rows + r] - low[r]) / step;
  }
  return true;
}

static int answer_minpack(void *context, int rows, int unknowns, const double *angle,
                          double *residual, double *jacobian, int stride, int wanted) {
  Work *work = context;
  (void)stride;
  if (wanted == 2) {
    if (!differentiate(work, angle, jacobian)) return -1;
    for (ptrdiff_t i = 0; i < (ptrdiff_t)rows * unknowns; i++) {
      jacobian[i] *= cos(angle[i / rows]) / 2;
    }
    return 0;
  }
  for (int u = 0; u < unknowns; u++) work->share[u] = (1 + sin(angle[u])) / 2;
  if (!evaluate_shares(work, 1)) return -1;
  memcpy(residual, work->residuals, (size_t)rows * sizeof *residual);
  return 0;
}

// Fills angle[STARTS][unknowns] with the best samples.
static bool choose_starts(Arena *arena, Work *work, double *angle) {
  const Search *search = work->search;
  const int unknowns = search->unknowns;
  const int batch = 2 * unknowns + SPARE_BATCH;
  double *norm;
  Sampler sampler;
  NEW(arena, norm, (size_t)search->samples);
  TRY(make_sampler(arena, SAMPLE_SOBOL, unknowns, search->samples, 0, &sampler));
  for (int first = 0; first < search->samples; first += batch) {
    const int count = search->samples - first < batch ? search->samples - first : batch;
    for (int i = 0; i < count * unknowns; i++) {
      work->share[i] = sample_at(&sampler, first + i / unknowns, i % unknowns);
    }
    TRY(evaluate_shares(work, count));
    for (ptrdiff_t i = 0; i < count; i++) {
      norm[first + i] = enorm(search->rows, work->residuals + i * search->rows);
    }
  }
  for (int start = 0; start < STARTS; start++) {
    int best = 0;
    for (int i = 0; i < search->samples; i++) best = norm[i] < norm[best] ? i : best;
    for (int u = 0; u < unknowns; u++) *angle++ = asin(2 * sample_at(&sampler, best, u) - 1);
    norm[best] = INFINITY;
  }
  return true;
}

// A law that does not suit the data leaves residuals that run in long waves, and are worth fewer
// independent rows.
static double variance_of(const Search *search) {
  double squares = 0;
  double products = 0;
  for (int r = 0; r < search->rows; r++) {
    squares += search->residual[r] * search->residual[r];
    products += r ? search->residual[r] * search->residual[r - 1] : 0;
  }
  const double correlation = fmax(0, fmin(MOST_CORRELATION, products / (squares + TINY)));
  return squares / (search->rows - search->unknowns) * (1 + correlation) / (1 - correlation);
}

// Where runs of rows share their errors, the variance is that of the runs' own pulls on the
// estimate. It is from few of them, so it is widened as Student's t would have it. `left` and
// `right` are the Jacobian's singular vectors.
static double spread_between_runs(const Search *search, const double *left, const double *singular,
                                  const double *right) {
  const int runs = search->run ? search->rows / search->run : 0;
  double spread = 0;
  for (ptrdiff_t run = 0; run < runs; run++) {
    double pull = 0;
    for (ptrdiff_t k = 0; k < search->unknowns && singular[k] > RANK_TOLERANCE * singular[0]; k++) {
      for (ptrdiff_t r = run * search->run; r < (run + 1) * search->run; r++) {
        pull += right[k] / singular[k] * left[k * search->rows + r] * search->residual[r];
      }
    }
    spread += pull * pull * (runs + 2) / (runs - 3);
  }
  return spread;
}

// An unknown is not fixed if its interval is wider than a quarter of its bounds or, on a log scale,
// than fourfold.
static bool find_intervals(Arena *arena, Work *work, const double *angle, double *jacobian) {
  Search *search = work->search;
  const ptrdiff_t unknowns = search->unknowns;
  const double freedom = search->rows - search->unknowns;

  // Student's t at 95 %, by its series in the degrees of freedom.
  const double student = 1.96 + 2.37 / freedom + 3.3 / (freedom * freedom);
  double *singular, *right;
  NEW(arena, singular, 2 * (size_t)unknowns);
  NEW(arena, right, (size_t)(unknowns * unknowns));
  TRY(differentiate(work, angle, jacobian));
  if (LAPACKE_dgesvd(LAPACK_COL_MAJOR, 'O', 'A', search->rows, (int)unknowns, jacobian,
                     search->rows, singular, NULL, 1, right, (int)unknowns, singular + unknowns)) {
    return FAIL(arena->error, "the confidence intervals could not be found");
  }
  const double variance = variance_of(search);
  for (ptrdiff_t u = 0; u < unknowns; u++) {
    Unknown *unknown = search->unknown + u;
    double spread = 0;
    for (ptrdiff_t k = 0; k < unknowns; k++) {
      const double part = right[u * unknowns + k];
      spread += singular[k] > RANK_TOLERANCE * singular[0] ? variance * pow(part / singular[k], 2)
                                                           : fabs(part) > LEAST_FREE_PART;
    }
    const double share = (1 + sin(angle[u])) / 2;
    const double margin =
        student *
        sqrt(fmax(spread, spread_between_runs(search, jacobian, singular, right + u * unknowns)));
    unknown->value = value_at(unknown, share);
    unknown->lower = value_at(unknown, fmax(0, share - margin));
    unknown->upper = value_at(unknown, fmin(1, share + margin));
    const bool at_zero = unknown->low == 0 && share < 0.5;
    unknown->fixed = margin < FAR && (at_zero || fabs(share - 0.5) < OFF_BOUND) &&
                     (!unknown->logarithmic || unknown->upper < WIDEST_RATIO * unknown->lower);
  }
  return true;
}

// A kink can make the estimate look sharp when the data barely prefer it, as when a slip force only
// clips the noise. So each unknown is also moved far off, which must spoil the fit by more than
// chance would.
static bool try_far_values(Work *work, const double *angle) {
  const Search *search = work->search;
  const ptrdiff_t unknowns = search->unknowns;
  for (ptrdiff_t i = 0; i < 2 * unknowns * unknowns; i++) {
    work->share[i] =
        fmax(0, fmin(1, (1 + sin(angle[i % unknowns])) / 2 + FAR * direction_of(i, unknowns)));
  }
  TRY(evaluate_shares(work, 2 * (int)unknowns));
  const double tolerated =
      search->rms * search->rms * search->rows + FAR_VARIANCES * variance_of(search);
  for (ptrdiff_t i = 0; i < 2 * unknowns; i++) {
    Unknown *unknown = search->unknown + i / 2;
    const double moved = fabs(work->share[i * unknowns + i / 2] - (1 + sin(angle[i / 2])) / 2);
    if (moved < WHOLE_MOVE * FAR ||
        pow(enorm(search->rows, work->residuals + i * search->rows), 2) > tolerated) {
      continue;
    }
    unknown->fixed = false;
    if (i % 2) {
      unknown->upper = unknown->high;
    } else {
      unknown->lower = unknown->low;
    }
  }
  return true;
}

bool run_search(Arena *arena, Search *search) {
  const size_t unknowns = (size_t)search->unknowns;
  const size_t rows = (size_t)search->rows;
  const size_t batch = 2 * unknowns + SPARE_BATCH;
  Work work = {.search = search};
  double *angle, *jacobian, *residual, *small;
  int *pivot;
  int best = 0;
  int counts[2];
  NEW(arena, work.share, batch * unknowns);
  NEW(arena, work.values, batch * unknowns);
  NEW(arena, work.residuals, batch * rows);
  NEW(arena, angle, STARTS * unknowns);
  NEW(arena, jacobian, rows * unknowns);
  NEW(arena, residual, 2 * rows);
  NEW(arena, search->residual, rows);
  NEW(arena, small, 5 * unknowns);
  NEW(arena, pivot, unknowns);

  // Start from the best samples, or from the given values.
  for (size_t u = 0; u < unknowns; u++) {
    angle[u] = search->samples ? 0 : asin(2 * share_of(search->unknown + u) - 1);
    small[u] = 1;
  }
  if (search->samples) TRY(choose_starts(arena, &work, angle));

  // Levenberg and Marquardt's method from each start; the best is kept.
  search->rms = INFINITY;
  for (int start = 0; start < (search->samples ? STARTS : 1); start++) {
    lmder(answer_minpack, &work, (int)rows, (int)unknowns, angle + (size_t)start * unknowns,
          residual, jacobian, (int)rows, SQUARES_TOLERANCE, ANGLE_TOLERANCE, 0, MOST_EVALUATIONS,
          small, 2, FIRST_STEP, 0, counts, counts + 1, pivot, small + unknowns,
          small + 2 * unknowns, small + 3 * unknowns, small + 4 * unknowns, residual + rows);
    TRY(!work.failed);
    bool solved = true;
    for (size_t r = 0; r < rows; r++) solved = solved && residual[r] != UNSOLVED;
    const double rms = enorm((int)rows, residual) / sqrt((double)rows);
    if (solved && rms < search->rms) {
      search->rms = rms;
      best = start;
      memcpy(search->residual, residual, rows * sizeof *residual);
    }
  }
  if (isinf(search->rms)) return true;
  TRY(find_intervals(arena, &work, angle + (size_t)best * unknowns, jacobian));
  return try_far_values(&work, angle + (size_t)best * unknowns);
}

void describe_unknowns(const Search *search, Buffer *text) {
  for (const Unknown *unknown = search->unknown; unknown < search->unknown + search->unknowns;
       unknown++) {
    buffer_print(text, "  %-22s %12.6g   95 %%: %.6g to %.6g%s\n", unknown->name, unknown->value,
                 unknown->lower, unknown->upper, unknown->fixed ? "" : "   NOT FIXED by the data");
  }
}
