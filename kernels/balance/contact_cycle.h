// One period of a contact, and the derivative of its force's harmonics, from one march.
//
// A slider at z carries the force k (u - z), and starts from zero. Its derivative dz by every
// harmonic changes only while it slips. So dF/dU is k I, less each change of dz times the sum of
// the basis functions over the rest of the period. A sample at which no lane slips costs nothing.
#ifndef SSW_KERNELS_BALANCE_CONTACT_CYCLE_H
#define SSW_KERNELS_BALANCE_CONTACT_CYCLE_H

#include "kernels/balance/blend.h"
#include "kernels/balance/block.h"
#include "kernels/laws/contact.h"

// Lanes are jobs in the dense solver, and contacts of one job in the iterative one.
typedef struct {
  const cell *constant;
  int sliders, directions;
  Rows motion[MAX_DIRECTIONS], force[MAX_DIRECTIONS];
  cell *block;  // [directions size][width]: dF/dU, as bare sums
  int width;
  cell *work;  // [1 + WAITING_SLIPS][2][width]: dz, and its changes that wait
  // The columns that are wanted. Marches with different ones may run at once, for only that which
  // has the first column sets the forces.
  int first, end;
} ContactCycle;

#define REPEATING_SQUARE 1e-22  // of a slider's move in a lap, against its stretch

// Changes of dz wait, so that several are added to dF/dU in one pass over it.
typedef struct {
  int count;

  int sample[WAITING_SLIPS];
} Slips;

KERNEL_INLINE cell *slider_change(const ContactCycle *cycle, int slot, int tangent) {
  return cycle->work + (2 * (1 + slot) + tangent) * cycle->width;
}

// Sets the wanted columns of dz, or of a change, to those of another; or with NULL to zero.
KERNEL_INLINE void set_columns(const ContactCycle *cycle, cell *to, const cell *from) {
  for (int tangent = 0; tangent < 2; tangent++) {
    const int first = tangent * cycle->width + cycle->first;
    if (from) {
      copy_cells(to + first, from + first, cycle->end - cycle->first);
    } else {
      fill_cells(to + first, cycle->end - cycle->first, 0);
    }
  }
}

// The normal load at a sample. dF/dU leaves out how a blend depends on the neighbouring samples,
// which is as small as the step.
KERNEL_INLINE Blend normal_load(const BalancePlan *plan, const ContactCycle *cycle, int t) {
  const lane pressing = contact_pressing(cycle->constant, get(row_at(cycle->motion[0], t)));
  if (!plan->blended) {
    const Blend sharp = {lane_max(pressing, splat(0)),
                         pick(less(pressing, splat(0)), splat(0), splat(1)), splat(0)};
    return sharp;
  }
  const lane after = get(row_at(cycle->motion[0], t + 1 < plan->kept ? t + 1 : 0));
  const lane before = get(row_at(cycle->motion[0], t > 0 ? t - 1 : plan->kept - 1));
  return blend_corner(pressing,
                      (after - before) / 2 * get(cycle->constant + CONTACT_NORMAL_STIFFNESS));
}

KERNEL_CALL void add_slips(const BalancePlan *plan, const ContactCycle *cycle, Slips *slips) {
  const lane stiffness = get(cycle->constant + CONTACT_SLIDER_STIFFNESS);
  const double *whole = plan->basis_sum + plan->kept * plan->size;
  for (int slot = slips->count; slot < WAITING_SLIPS; slot++) {
    slips->sample[slot] = 0;
    set_columns(cycle, slider_change(cycle, slot, 0), NULL);
  }
  for (int r = 0; r < plan->size; r++) {
    lane factor[WAITING_SLIPS];
    UNROLL for (int slot = 0; slot < WAITING_SLIPS; slot++) {
      factor[slot] = stiffness * (plan->basis_sum[slips->sample[slot] * plan->size + r] - whole[r]);
    }
    for (int tangent = 0; tangent < cycle->directions - 1; tangent++) {
      cell *row = cycle->block + ((1 + tangent) * plan->size + r) * cycle->width;
      const cell *change = slider_change(cycle, 0, tangent);
      for (int c = cycle->first, end = cycle->end, apart = 2 * cycle->width; c < end; c++) {
        lane sum = get(row + c);
        UNROLL for (int slot = 0; slot < WAITING_SLIPS; slot++) {
          sum = mul_add(factor[slot], get(change + slot * apart + c), sum);
        }
        put(row + c, sum);
      }
    }
  }
  slips->count = 0;
}

// Moves dz on by the drag at sample t, and leaves its change in the next slot. `reach_slope` is
// that of the reach against the normal motion.
KERNEL_INLINE void drag_derivative(const BalancePlan *plan, const ContactCycle *cycle,
                                   const Drag *drag, lane reach_slope, int t, const Slips *slips) {
  const lane zero = splat(0);
  const lane cross = pick(drag->slips, drag->share * drag->along[0] * drag->along[1], zero);

  // I - M, which is zero where the slider sticks.
  const lane follow[2] = {
      pick(drag->slips, 1 - drag->share * drag->along[1] * drag->along[1], zero),
      pick(drag->slips, 1 - drag->share * drag->along[0] * drag->along[0], zero)};
  const lane release = pick(drag->slips, -reach_slope, zero);
  const lane input[MAX_DIRECTIONS][2] = {
      {release * drag->along[0], release * drag->along[1]}, {follow[0], cross}, {cross, follow[1]}};
  cell *slope = cycle->work;
  cell *change = slider_change(cycle, slips->count, 0);

  const int width = cycle->width;
  UNROLL for (int d = 0; d < MAX_DIRECTIONS; d++) {
    const int from = d * plan->size;
    const int end = from + plan->size < cycle->end ? from + plan->size : cycle->end;
    const double *basis = plan->basis + t * plan->size;
    for (int c = from > cycle->first ? from : cycle->first; c < end; c++) {
      const lane first = get(slope + c);
      const lane second = get(slope + width + c);
      const lane unit = splat(basis[c - from]);
      const lane first_change =
          mul_add(-follow[0], first, mul_add(-cross, second, input[d][0] * unit));
      const lane second_change =
          mul_add(-cross, first, mul_add(-follow[1], second, input[d][1] * unit));
      put(slope + c, first + first_change);
      put(slope + width + c, second + second_change);
      put(change + c, first_change);
      put(change + width + c, second_change);
    }
  }
}

typedef struct {
  lane reach_per_load;
  lane position[2];
  mask settled;  // its laps repeat, and it waits for the last
  mask slipped;  // ever
  Slips slips;
} Slider;

// Drags the slider to sample t. If any lane slips, the next slot has the change of dz.
KERNEL_INLINE Drag move_slider(const BalancePlan *plan, const ContactCycle *cycle, Slider *slider,
                               int t) {
  const Blend load = normal_load(plan, cycle, t);
  const lane first = get(row_at(cycle->motion[1], t));
  const lane second = cycle->directions > 2 ? get(row_at(cycle->motion[2], t)) : splat(0);
  Drag drag = linearised_drag(first - slider->position[0], second - slider->position[1],
                              load.value * slider->reach_per_load);
  drag.slips = both(drag.slips, invert(slider->settled));
  if (!any_lane(drag.slips)) return drag;
  const lane closed_slope =
      slider->reach_per_load * get(cycle->constant + CONTACT_NORMAL_STIFFNESS);
  slider->slipped = either(slider->slipped, drag.slips);
  slider->position[0] = pick(drag.slips, first - drag.held[0], slider->position[0]);
  slider->position[1] = pick(drag.slips, second - drag.held[1], slider->position[1]);
  drag_derivative(plan, cycle, &drag, load.closed * closed_slope, t, &slider->slips);
  return drag;
}

// With one tangential direction a slider repeats after one lap, and so does one that opens.
// Otherwise it only tends to.
KERNEL_INLINE void settle_slider(const BalancePlan *plan, const ContactCycle *cycle,
                                 Slider *slider) {
  for (int lap = cycle->directions > 2 ? plan->passes : 1;
       lap > 0 && any_lane(invert(slider->settled)); lap--) {
    const lane start[2] = {slider->position[0], slider->position[1]};
    lane least_share = splat(1);
    lane stretch = splat(0);
    for (int t = 0; t < plan->kept; t++) {
      const Drag drag = move_slider(plan, cycle, slider, t);
      least_share = lane_min(least_share, drag.share);
      stretch = drag.held[0] * drag.held[0] + drag.held[1] * drag.held[1];
    }
    const lane moved[2] = {slider->position[0] - start[0], slider->position[1] - start[1]};
    const mask repeats =
        at_most(moved[0] * moved[0] + moved[1] * moved[1], REPEATING_SQUARE * stretch);
    slider->settled = either(slider->settled, either(repeats, at_most(least_share, splat(0))));
  }
  slider->settled = no_lanes();
}

// Marches one slider, and adds its force and its part of dF/dU. Returns where it ever slipped.
KERNEL_CALL mask march_slider(const BalancePlan *plan, const ContactCycle *cycle, int number) {
  const lane stiffness = get(cycle->constant + CONTACT_SLIDER_STIFFNESS);
  Slider slider = {get(cycle->constant + CONTACT_SLIDERS + number),
                   {splat(0), splat(0)},
                   no_lanes(),
                   no_lanes(),
                   {0, {0}}};
  Slips *slips = &slider.slips;
  set_columns(cycle, cycle->work, NULL);
  settle_slider(plan, cycle, &slider);
  if (any_lane(slider.slipped)) {
    set_columns(cycle, slider_change(cycle, 0, 0), cycle->work);
    slips->count = 1;
  }

  for (int t = 0; t < plan->kept; t++) {
    const Drag drag = move_slider(plan, cycle, &slider, t);
    if (cycle->first == 0) {
      add_to(row_at(cycle->force[1], t), stiffness * drag.held[0]);
      if (cycle->directions > 2) add_to(row_at(cycle->force[2], t), stiffness * drag.held[1]);
    }
    if (!any_lane(drag.slips)) continue;
    slips->sample[slips->count] = t;
    slips->count++;
    if (slips->count == WAITING_SLIPS) add_slips(plan, cycle, slips);
  }
  if (slips->count) add_slips(plan, cycle, slips);
  return slider.slipped;
}

// Sets the normal force, and takes each sample at which the contact is open out of its dF/dU.
KERNEL_INLINE void march_normal(const BalancePlan *plan, const ContactCycle *cycle) {
  const lane stiffness = get(cycle->constant + CONTACT_NORMAL_STIFFNESS);
  const int end = plan->size < cycle->end ? plan->size : cycle->end;
  for (int t = 0; t < plan->kept; t++) {
    const lane closure = get(row_at(cycle->motion[0], t));
    const Blend load = normal_load(plan, cycle, t);
    const mask open = less(load.closed, splat(1));
    if (cycle->first == 0) {
      put(row_at(cycle->force[0], t),
          pick(open, load.value - get(cycle->constant + CONTACT_PRELOAD),
               contact_normal_force(cycle->constant, closure)));
    }
    if (!any_lane(open)) continue;
    const double *basis = plan->basis + t * plan->size;
    for (int r = 0; r < plan->size; r++) {
      const lane factor = (load.closed - 1) * stiffness * basis[r];
      cell *row = cycle->block + r * cycle->width;
      for (int c = cycle->first; c < end; c++) {
        put(row + c, mul_add(factor, splat(basis[c]), get(row + c)));
      }
    }
  }
}

// The stiffness in a direction of a contact that is closed and stuck.
KERNEL_INLINE lane stuck_stiffness(const cell *constant, int sliders, int direction) {
  if (direction == 0) return get(constant + CONTACT_NORMAL_STIFFNESS);
  return get(constant + CONTACT_SLIDER_STIFFNESS) * (double)sliders;
}

// Leaves the forces' samples and the wanted columns. Returns where the contact slipped or opened.
KERNEL_INLINE mask cycle_contact(const BalancePlan *plan, const ContactCycle *cycle) {
  UNROLL_ALL for (int d = 0; d < MAX_DIRECTIONS; d++) {
    if (d == cycle->directions) break;
    const lane stiffness = stuck_stiffness(cycle->constant, cycle->sliders, d);
    for (int r = d * plan->size; r < (d + 1) * plan->size; r++) {
      cell *row = cycle->block + r * cycle->width;
      fill_cells(row + cycle->first, cycle->end - cycle->first, 0);
      if (r < cycle->first || r >= cycle->end) continue;
      put(row + r, stiffness / analysis_weight(plan, r % plan->size / 2));
    }
    if (d == 0 || cycle->first > 0) continue;
    for (int t = 0; t < plan->kept; t++) put(row_at(cycle->force[d], t), splat(0));
  }
  march_normal(plan, cycle);
  mask slipped = no_lanes();
  for (int slider = 0; slider < cycle->sliders; slider++) {
    slipped = either(slipped, march_slider(plan, cycle, slider));
  }
  return slipped;
}

// For the dense solver: the columns from `first` up to `end`, or up to the last.
KERNEL_INLINE void cycle_contact_joint(const Block *block, const JointPlan *joint, int first,
                                       int end) {
  const BalancePlan *plan = &block->plan->balance;
  const int columns = joint->directions * plan->size;
  ContactCycle cycle;
  cycle.constant = block->state + plan->at.constant + joint->constant;
  cycle.sliders = joint->constants - CONTACT_SLIDERS;
  cycle.directions = joint->directions;
  UNROLL for (int d = 0; d < MAX_DIRECTIONS; d++) {
    cycle.motion[d] = samples_of(block, TRANSFORM_MOTION, joint->term + d % joint->directions);
    cycle.force[d] = samples_of(block, TRANSFORM_FORCE, joint->term + d % joint->directions);
  }
  cycle.block = derivative_row(block, joint->term, 0);
  cycle.width = plan->block_width;
  cycle.work = block->state + plan->at.slider;
  cycle.first = first;
  cycle.end = end < columns ? end : columns;
  cycle_contact(plan, &cycle);
}

#endif
