// The contacts of the iterative harmonic balance on a GPU, a team for each: to and from cuFFT, and
// the march. The teams beyond the last contact only clear the signals that fill cuFFT's batch.
#ifndef SSW_KERNELS_CUDA_KRYLOV_CONTACTS_H
#define SSW_KERNELS_CUDA_KRYLOV_CONTACTS_H

#include "kernels/balance/contact_cycle.h"
#include "kernels/cuda/entry.h"
#include "kernels/cuda/krylov_launch.h"
#include "kernels/team/scale.h"

typedef struct {
  int slot;
  bool live;
  const JointPlan *joint;
} OwnContact;

KERNEL_INLINE OwnContact contact_numbered(const KrylovLaunch *launch, int number) {
  const Place place = place_of_item(number, launch->krylov.contacts);
  const OwnContact own = {place.row, place.row < launch->slots,
                          launch->joint + launch->krylov.joint[place.column]};
  return own;
}

KERNEL_INLINE size_t own_signal(int direction) {
  return (size_t)blockIdx.x * MAX_DIRECTIONS + direction;
}

KERNEL_INLINE cell *own_samples(const KrylovLaunch *launch, int which, int direction) {
  return (cell *)launch->samples[which] + own_signal(direction) * launch->plan.samples;
}

KERNEL_INLINE void set_own_bins(const KrylovLaunch *launch) {
  const BalancePlan *plan = &launch->plan;
  const OwnContact own = contact_numbered(launch, (int)blockIdx.x);
  cell *bins = (cell *)launch->bins + own_signal(0) * bin_cells(plan);
  clear_together(bins, MAX_DIRECTIONS * bin_cells(plan));
  for (int d = 0; own.live && d < MAX_DIRECTIONS; d++) {
    const cell *motion = (const cell *)launch->motion + (size_t)own.slot * launch->numbers +
                         (own.joint->term + d) * plan->size;
    const double scale = scale_into_bins(plan, motion, bins + d * bin_cells(plan));
    if (is_leader()) launch->scale[0][own_signal(d)] = scale;
  }
}

// Keeps the columns that have been found, scaled. Most contacts stay closed and stuck, and of those
// GMRES need read only the diagonal.
KERNEL_INLINE void keep_columns(const KrylovLaunch *launch, const OwnContact *own,
                                const cell *block) {
  const BalancePlan *plan = &launch->plan;
  const int width = plan->block_width;
  const double *scale = launch->krylov.scale + own->joint->term;
  const double share =
      launch->constant[(size_t)own->slot * (launch->constants + 1) + launch->constants];
  double *kept = launch->blocks + (size_t)blockIdx.x * width * width;
  bool dense = false;
  FOR_SHARE(r, width) {
    const Place row = place_of_item(r, plan->size);
    const double factor = share * analysis_weight(plan, row.column / 2) / scale[row.row];
    ROLLED for (int d = 0; d < MAX_DIRECTIONS; d++) {
      const double both = factor / scale[d];
      const int first = d * plan->size > launch->first ? d * plan->size : launch->first;
      ROLLED for (int c = first; c < (d + 1) * plan->size && c < launch->end; c++) {
        const double entry = get(block + r * width + c);
        kept[c * width + r] = entry * both;
        dense = dense || (c != r && entry != 0);
      }
    }
  }
  dense = team_ballot(dense);
  if (is_leader() && (dense || launch->first == 0)) launch->dense[blockIdx.x] = dense;
}

// As in cycle_stepped_together, each member has its own columns.
KERNEL_INLINE void march_together(const KrylovLaunch *launch, const OwnContact *own, cell *room) {
  const int each = (launch->end - launch->first + TEAM - 1) / TEAM;
  ContactCycle cycle;
  cycle.width = launch->plan.block_width;
  cycle.block = room;
  cycle.work = room + cycle.width * cycle.width;
  cycle.constant = (const cell *)launch->constant + (size_t)own->slot * (launch->constants + 1) +
                   own->joint->constant;
  cycle.sliders = own->joint->constants - CONTACT_SLIDERS;
  cycle.directions = MAX_DIRECTIONS;
  UNROLL_ALL for (int d = 0; d < MAX_DIRECTIONS; d++) {
    const Rows motion = {own_samples(launch, 0, d), 1};
    const Rows force = {own_samples(launch, 1, d), 1};
    cycle.motion[d] = motion;
    cycle.force[d] = force;
  }
  cycle.first = launch->first + each * team_rank();
  cycle.end = cycle.first + each < launch->end ? cycle.first + each : launch->end;
  if (cycle.first < cycle.end) cycle_contact(&launch->plan, &cycle);
  team_barrier();
  keep_columns(launch, own, room);
}

KERNEL_INLINE void march_own_contact(const KrylovLaunch *launch) {
  const OwnContact own = contact_numbered(launch, (int)blockIdx.x);
  for (int d = 0; own.live && launch->first == 0 && d < MAX_DIRECTIONS; d++) {
    cell *motion = own_samples(launch, 0, d);
    FOR_SHARE(t, launch->plan.samples)
    put(motion + t, launch->scale[0][own_signal(d)] * get(motion + t));
  }
  team_barrier();

  // Two copies, so that the compiler knows which memory each uses.
  if (own.live && launch->marches_in_shared) {
    march_together(launch, &own, shared_cells());
  } else if (own.live) {
    march_together(launch, &own,
                   (cell *)launch->march_room + (size_t)blockIdx.x * launch->march_cells);
  }
  for (int d = 0; launch->first == 0 && d < MAX_DIRECTIONS; d++) {
    const double scale = scale_samples(&launch->plan, own_samples(launch, 1, d), own.live);
    if (is_leader()) launch->scale[1][own_signal(d)] = scale;
  }
}

KERNEL_INLINE void take_force_harmonic(const KrylovLaunch *launch, int signal, int h) {
  const BalancePlan *plan = &launch->plan;
  const OwnContact own = contact_numbered(launch, signal / MAX_DIRECTIONS);
  if (!own.live) return;
  const size_t term = (size_t)own.slot * launch->terms + own.joint->term + signal % MAX_DIRECTIONS;
  const cell *bins = (const cell *)launch->bins + (size_t)signal * bin_cells(plan);
  const double factor = launch->scale[1][signal] * analysis_weight(plan, h);
  put_phasor((cell *)launch->force + 2 * (term * plan->harmonics + h),
             sum_from_bins(plan, bins, factor, plan->order[h]));
}

#endif
