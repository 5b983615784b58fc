// usage: jacobian_error SWEEP SIZE SEED
//
// Prints how far the Jacobian of an hhb sweep with fixed harmonics is from central differences of
// its residual, relative to its largest entry, at a random motion whose harmonics are of about the
// given size.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "host/base/limits.h"
#include "host/base/number.h"
#include "host/study/study.h"
#include "kernels/cpu/round.h"

#include "host/plan/constants.h"

static double worst_entry(Arena *arena, const Block *block, double size) {
  const BalancePlan *plan = &block->plan->balance;
  const int unknowns = plan->unknowns;
  const int width = unknowns + 2;
  double *guess = block->state[plan->at.guess].at;
  double *matrix = block->state[plan->at.matrix].at;
  double worst = 0;
  double largest = 0;
  find_equations(block);
  const double *analytic = arena_copy(arena, matrix, (size_t)unknowns * width, sizeof(double));
  const double step = 1e-7 * size;
  double *above = arena_take(arena, (size_t)unknowns, sizeof(double));
  for (int c = 0; c < unknowns; c++) {
    if (plan->order[0] == 0 && c % plan->size == 1) continue;
    guess[c] += step;
    find_equations(block);
    for (int r = 0; r < unknowns; r++) above[r] = matrix[r * width + unknowns];
    guess[c] -= 2 * step;
    find_equations(block);
    guess[c] += step;
    for (int r = 0; r < unknowns; r++) {
      const double difference =
          fabs((matrix[r * width + unknowns] - above[r]) / (2 * step) - analytic[r * width + c]);
      worst = isnan(difference) ? INFINITY : fmax(worst, difference);
      largest = fmax(largest, fabs(analytic[r * width + c]));
    }
  }
  return worst / largest;
}

static bool measure_error(Study *study, double size, uint64_t seed) {
  Arena *arena = &study->arena;
  Rung rung;
  Block block;
  cell *state;
  char reason[REASON_BYTES];
  double parameters[MOST_PARAMETERS];
  TRY(study->solver.make_rung(&study->solver, arena, BALANCE_POINT, &rung));
  NEW(arena, state, lay_out_block(&rung.plan, NULL, NULL));
  lay_out_block(&rung.plan, state, &block);
  const BalancePlan *plan = &rung.plan.balance;
  design_case(&study->problem.design, 0, parameters);
  if (!case_constants(&study->problem, parameters, state[plan->at.constant].at, reason)) {
    return FAIL(arena->error, "%s", reason);
  }
  put(scalar(&block, BALANCE_FREQUENCY), TWO_PI * study->spec.analysis.hz[0]);
  put(scalar(&block, BALANCE_LOAD_SHARE), 1);
  put(scalar(&block, BALANCE_JOINT_SHARE), 1);
  for (int i = 0; i < plan->unknowns; i++) {
    const bool fixed = plan->order[0] == 0 && i % plan->size == 1;
    put(state + plan->at.guess + i,
        fixed ? 0 : size * ((double)(scramble(seed << 20 | (uint64_t)i) >> 11) * 0x1p-52 - 1));
  }
  find_receptances(&block);
  return printf("%g\n", worst_entry(arena, &block, size)) > 0;
}

int main(int count, char **words) {
  if (count != 4) return 2;
  Error error = {0};
  Json json = {.path = words[1], .error = &error};
  Study study = {0};
  bool done = read_json(&json, MOST_SWEEP_BYTES);
  if (done) done = prepare_study(&json, (Richness){0}, &study);
  if (done) done = measure_error(&study, strtod(words[2], NULL), strtoull(words[3], NULL, 10));
  if (!done) fprintf(stderr, "%s\n", error.message);
  release_study(&study);
  cJSON_Delete(json.root);
  return !done;
}
