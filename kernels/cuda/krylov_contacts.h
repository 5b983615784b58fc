// The contacts of the iterative harmonic balance on a GPU: to and from cuFFT, the march, and dF/dU.
#ifndef SSW_KERNELS_CUDA_KRYLOV_CONTACTS_H
#define SSW_KERNELS_CUDA_KRYLOV_CONTACTS_H

#include "kernels/balance/contact_cycle.h"
#include "kernels/cuda/entry.h"
#include "kernels/cuda/krylov_launch.h"

// A thread's lane, and which of the lane's directions or rows it serves.
typedef struct {
  size_t lane, slot;
  int part;
  bool working;
  const JointPlan *joint;
} ContactThread;

KERNEL_INLINE size_t signals_of(const KrylovLaunch *launch) {
  return (size_t)launch->lanes * MAX_DIRECTIONS;
}

KERNEL_INLINE ContactThread find_contact(const KrylovLaunch *launch) {
  ContactThread own;
  own.lane = thread_index() % launch->lanes;
  own.part = (int)(thread_index() / launch->lanes);
  own.slot = own.lane / launch->krylov.contacts;
  own.working = own.slot < (size_t)launch->slots;
  own.joint = launch->joint + launch->krylov.joint[own.lane % launch->krylov.contacts];
  return own;
}

KERNEL_INLINE void pack_motion(const KrylovLaunch *launch, const ContactThread *own) {
  const BalancePlan *plan = &launch->plan;
  const double *motion =
      launch->motion + (own->slot * launch->terms + own->joint->term + own->part) * plan->size;
  Bin *bins = (Bin *)launch->spectrum + thread_index();
  double size = 0;
  for (int i = 0; own->working && i < plan->size; i++) size += fabs(motion[i]);
  const double scale = signal_scale(size);
  launch->scale[thread_index()] = scale;
  for (int bin = 0, h = 0; bin <= plan->samples / 2; bin++, bins += signals_of(launch)) {
    const bool present = scale > 0 && h < plan->solved && plan->order[h] == bin;
    const double factor = present ? (bin ? 0.5 : 1) / scale : 0;
    const Bin value = {present ? motion[2 * h] * factor : 0,
                       present && bin ? motion[2 * h + 1] * factor : 0};
    *bins = value;
    h += present;
  }
}

KERNEL_INLINE Rows signal_rows(const KrylovLaunch *launch, int which, size_t signal) {
  const Rows rows = {(cell *)(launch->samples[which] + signal), signals_of(launch) / WARP_LANES};
  return rows;
}

KERNEL_INLINE void unscale_motion(const KrylovLaunch *launch) {
  const Rows samples = signal_rows(launch, 0, thread_index());
  const double scale = launch->scale[thread_index()];
  for (int t = 0; t < launch->plan.samples; t++) {
    put(row_at(samples, t), scale * get(row_at(samples, t)));
  }
}

KERNEL_INLINE cell *contact_block(const KrylovLaunch *launch, const ContactThread *own) {
  return lane_cells(launch->state, own->lane, launch->lane_cells);
}

KERNEL_INLINE void march_contact(const KrylovLaunch *launch, const ContactThread *own) {
  const double *given =
      launch->constant + own->slot * (launch->constants + 1) + own->joint->constant;
  ContactCycle cycle;
  cycle.width = launch->plan.block_width;
  cycle.block = contact_block(launch, own);
  cycle.work = cycle.block + cycle.width * cycle.width;
  cell *constant = cycle.work + SLIDER_CELLS * cycle.width;
  read_lane(constant, 0, given, own->joint->constants);
  cycle.constant = constant;
  cycle.sliders = own->joint->constants - CONTACT_SLIDERS;
  cycle.directions = MAX_DIRECTIONS;
  UNROLL for (int d = 0; d < MAX_DIRECTIONS; d++) {
    cycle.motion[d] = signal_rows(launch, 0, (size_t)d * launch->lanes + own->lane);
    cycle.force[d] = signal_rows(launch, 1, (size_t)d * launch->lanes + own->lane);
  }
  cycle.first = launch->first;
  cycle.end = launch->end;
  cycle_contact(&launch->plan, &cycle);
}

KERNEL_INLINE void scale_force(const KrylovLaunch *launch, const ContactThread *own) {
  const Rows samples = signal_rows(launch, 1, thread_index());
  double size = 0;
  for (int t = 0; own->working && t < launch->plan.samples; t++) {
    size += fabs(get(row_at(samples, t)));
  }
  const double scale = signal_scale(size / launch->plan.samples);
  launch->scale[thread_index()] = scale;
  for (int t = 0; t < launch->plan.samples; t++) {
    put(row_at(samples, t), scale > 0 ? get(row_at(samples, t)) / scale : 0);
  }
}

KERNEL_INLINE void unpack_force(const KrylovLaunch *launch, const ContactThread *own) {
  const BalancePlan *plan = &launch->plan;
  double *force = launch->force +
                  (own->slot * launch->terms + own->joint->term + own->part) * 2 * plan->harmonics;
  for (int h = 0; h < plan->harmonics; h++) {
    const Bin bin =
        ((const Bin *)launch->spectrum)[plan->order[h] * signals_of(launch) + thread_index()];
    const double factor = launch->scale[thread_index()] * analysis_weight(plan, h);
    force[2 * h] = factor * bin.re;
    force[2 * h + 1] = plan->order[h] ? factor * bin.im : 0;
  }
}

// One row of the contact's scaled dF/dU, times the vector `from`.
KERNEL_INLINE double contact_product(const KrylovLaunch *launch, const ContactThread *own) {
  const BalancePlan *plan = &launch->plan;
  const double *scale = launch->krylov.scale + own->joint->term;
  const double share = launch->constant[own->slot * (launch->constants + 1) + launch->constants];
  const cell *row = contact_block(launch, own) + own->part * plan->block_width;
  double sum = 0;
  for (int d = 0; d < MAX_DIRECTIONS; d++) {
    const double *x =
        launch->from + ((size_t)(own->joint->term + d) * launch->slots + own->slot) * plan->size;
    double part = 0;
    for (int i = 0; i < plan->size; i++) part += get(row + d * plan->size + i) * x[i];
    sum += part / scale[d];
  }
  return sum * share * analysis_weight(plan, own->part % plan->size / 2) /
         scale[own->part / plan->size];
}

#endif
