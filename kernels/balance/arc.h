// The geometry of arc-length continuation. Lengths are relative: the joints' motion against its
// present size, and the frequency against a fifth of its own. Scalar code.
#ifndef SSW_KERNELS_BALANCE_ARC_H
#define SSW_KERNELS_BALANCE_ARC_H

#include "kernels/balance/block.h"

#define ARC_FREQUENCY_SCALE 0.2
#define LONGEST_ARC 0.15
#define FOLD_ARC 2e-3  // a fold is crossed in a step no longer than this
#define SHORTEST_ARC 1e-6
#define LEAST_SQUARE 1e-280  // of a motion's size, which keeps its weight finite

// The last node is the first row of the history, and its unit tangent the second.
typedef struct {
  double frequency, frequency_rate;  // of the node, and of its tangent
  double motion_weight;              // 1 / the square of the motion's size
} Arc;

KERNEL_INLINE double weighted_product(const BalancePlan *plan, const cell *a, const cell *b,
                                      int l) {
  double sum = 0;
  ROLLED for (int i = 0; i < plan->unknowns; i++) {
    sum += plan->reference[i / plan->size] * a[i].at[l] * b[i].at[l];
  }
  return sum;
}

KERNEL_INLINE double frequency_weight(const Arc *arc) {
  return 1 / (ARC_FREQUENCY_SCALE * ARC_FREQUENCY_SCALE * arc->frequency * arc->frequency);
}

KERNEL_INLINE void measure_from(const Block *block, int l, Arc *arc, const cell *motion,
                                double frequency) {
  const BalancePlan *plan = &block->plan->balance;
  double square = 0;
  ROLLED for (int i = 0; i < plan->unknowns; i++) {
    if (is_preload(block->plan, i)) continue;
    square += plan->reference[i / plan->size] * motion[i].at[l] * motion[i].at[l];
  }
  arc->frequency = frequency;
  arc->motion_weight = 1 / larger(square, LEAST_SQUARE);
}

KERNEL_INLINE cell *arc_tangent(const Block *block) {
  return block->state + block->plan->balance.at.history + block->plan->balance.unknowns;
}

// Makes the tangent a unit vector, and the normal of the corrector's plane.
KERNEL_INLINE void face_tangent(const Block *block, int l, Arc *arc) {
  const BalancePlan *plan = &block->plan->balance;
  cell *tangent = arc_tangent(block);
  cell *normal = block->state + plan->at.normal;
  const double length = sqrt(arc->motion_weight * weighted_product(plan, tangent, tangent, l) +
                             frequency_weight(arc) * arc->frequency_rate * arc->frequency_rate);
  ROLLED for (int i = 0; i < plan->unknowns; i++) {
    tangent[i].at[l] /= length;
    normal[i].at[l] = arc->motion_weight * plan->reference[i / plan->size] * tangent[i].at[l];
  }
  arc->frequency_rate /= length;
  normal[plan->unknowns].at[l] = frequency_weight(arc) * arc->frequency_rate;
}

// The cosine between the last tangent and (dU/dw, 1) at the solution just found. Its sign keeps the
// orientation.
KERNEL_INLINE double turn_cosine(const Block *block, int l, const Arc *arc) {
  const BalancePlan *plan = &block->plan->balance;
  const cell *slope = block->state + plan->at.slope;
  const double along = arc->motion_weight * weighted_product(plan, slope, arc_tangent(block), l) +
                       frequency_weight(arc) * arc->frequency_rate;
  return along /
         sqrt(arc->motion_weight * weighted_product(plan, slope, slope, l) + frequency_weight(arc));
}

// The distance from the last node to the solution just found.
KERNEL_INLINE double chord_length(const Block *block, int l, const Arc *arc, double frequency) {
  const BalancePlan *plan = &block->plan->balance;
  double sum = 0;
  ROLLED for (int i = 0; i < plan->unknowns; i++) {
    const double moved =
        block->state[plan->at.solution + i].at[l] - block->state[plan->at.history + i].at[l];
    sum += plan->reference[i / plan->size] * moved * moved;
  }
  return sqrt(arc->motion_weight * sum +
              frequency_weight(arc) * (frequency - arc->frequency) * (frequency - arc->frequency));
}

// Makes the solution just found the last node, heading towards higher frequencies if `sign` is
// positive.
KERNEL_INLINE void move_arc(const Block *block, int l, Arc *arc, double frequency, double sign) {
  const BalancePlan *plan = &block->plan->balance;
  copy_lane(block->state + plan->at.history, l, block->state + plan->at.solution, plan->unknowns);
  measure_from(block, l, arc, block->state + plan->at.history, frequency);
  ROLLED for (int i = 0; i < plan->unknowns; i++) {
    arc_tangent(block)[i].at[l] = sign * block->state[plan->at.slope + i].at[l];
  }
  arc->frequency_rate = sign;
  face_tangent(block, l, arc);
}

// Sets the guess `length` along the tangent, and returns its frequency.
KERNEL_INLINE double step_along(const Block *block, int l, const Arc *arc, double length) {
  const BalancePlan *plan = &block->plan->balance;
  ROLLED for (int i = 0; i < plan->unknowns; i++) {
    block->state[plan->at.guess + i].at[l] =
        block->state[plan->at.history + i].at[l] + length * arc_tangent(block)[i].at[l];
  }
  return arc->frequency + length * arc->frequency_rate;
}

#endif
