// The frequencies that a branch must pass through.
#include "host/analysis/hhb/branch.h"
#include "host/base/number.h"

enum {
  SUPERHARMONICS = 5,     // the highest order whose resonances are sought
  MOST_LINE_STOPS = 500,  // across the band, where the receptances are measured
};
#define SAME_FREQUENCY 1e-9  // relative: such a mode does not strain the joints

static bool add_stop(Batch *batch, Branch *branch, double frequency) {
  GROW(&batch->arena, branch->stop, (size_t)branch->stops);
  branch->stop[branch->stops++] = frequency;
  return true;
}

// Measured receptances have no natural frequencies, but cannot show a resonance much narrower than
// their lines.
static bool add_lines(Batch *batch, Branch *branch) {
  const Condensed *model = &batch->solver->problem->model;
  double last = branch->low;
  for (const double *line = model->line_frequency;
       line < model->line_frequency + model->lines && *line < branch->high; line++) {
    if (*line > last + (branch->high - branch->low) / MOST_LINE_STOPS) {
      last = *line;
      TRY(add_stop(batch, branch, last));
    }
  }
  return true;
}

// A resonance too narrow for the steps to notice lies at a sliding or a stuck natural frequency, or
// a fraction of one.
static bool add_resonances(Batch *batch, const Case *own, Branch *branch) {
  const Problem *problem = batch->solver->problem;
  const Levels *levels = levels_of(batch);
  const double *natural[2];
  if (problem->model.lines) return add_lines(batch, branch);

  for (const int *order = levels->order; order < levels->order + levels->solved[branch->level];
       order++) {
    bool driven = *order > 0 && *order <= SUPERHARMONICS && problem->system.joints;
    for (int i = 0; i < problem->system.loads; i++) {
      driven = driven || (*order > 0 && problem->system.load[i].harmonic == *order);
    }
    if (driven) TRY(natural_frequencies(batch, own, *order, natural, natural + 1));
    for (int i = 0; driven && i < 2 * problem->system.modes; i++) {
      const double frequency = natural[i % 2][i / 2] / *order;
      const bool repeated = i % 2 && natural[1][i / 2] < natural[0][i / 2] * (1 + SAME_FREQUENCY);
      if (frequency > branch->low && frequency < branch->high && !repeated) {
        TRY(add_stop(batch, branch, frequency));
      }
    }
  }
  return true;
}

bool list_stops(Batch *batch, const Case *own, Branch *branch) {
  band_of(own, &branch->low, &branch->high);
  branch->low *= TWO_PI;
  branch->high *= TWO_PI;
  for (int i = 0; !branch->by_arc && i < own->frequencies; i++) {
    TRY(add_stop(batch, branch, TWO_PI * own->hz[i]));
  }
  if (batch->solver->problem->spec->analysis.refine_peak) TRY(add_resonances(batch, own, branch));
  branch->stops = sort_unique(branch->stop, branch->stops);
  return true;
}
