// The contacts of one job on the CPU. Those that surely stay stuck, or surely stay open, need no
// march; the others are marched side by side in the lanes.
#ifndef SSW_KERNELS_CPU_KRYLOV_CONTACTS_H
#define SSW_KERNELS_CPU_KRYLOV_CONTACTS_H

#include <string.h>

#include "kernels/cpu/krylov_space.h"
#include "kernels/cpu/transform.h"

typedef enum { SURELY_STUCK, SURELY_OPEN, IN_DOUBT } Outlook;

KERNEL_INLINE const JointPlan *krylov_joint(const KrylovSpace *space, int number) {
  return space->plan->system.joint + space->krylov->joint[number];
}

// From bounds on the motion: its mean, and the sum of its harmonics' amplitudes.
KERNEL_INLINE Outlook contact_outlook(const BalancePlan *plan, const JointPlan *joint,
                                      const KrylovSlot *slot) {
  const double *constant = slot->constants + joint->constant;
  const double *normal = slot->motion + joint->term * plan->size;
  const double *first = normal + plan->size;
  const double *second = first + plan->size;
  double mean = constant[CONTACT_OFFSET];
  double swing = 0;
  double stretch = 0;
  for (int i = 0; i < plan->size; i += 2) {
    if (plan->order[i / 2] == 0) {
      mean += constant[CONTACT_NORMAL_STIFFNESS] * normal[i];
    } else {
      swing += constant[CONTACT_NORMAL_STIFFNESS] *
               sqrt(normal[i] * normal[i] + normal[i + 1] * normal[i + 1]);
    }
    stretch += sqrt(first[i] * first[i] + first[i + 1] * first[i + 1] + second[i] * second[i] +
                    second[i + 1] * second[i + 1]);
  }
  if (mean + swing < 0) return SURELY_OPEN;
  const double least_reach = (mean - swing) * constant[CONTACT_SLIDERS];  // the first slider's
  return stretch < least_reach ? SURELY_STUCK : IN_DOUBT;
}

// The stiffness is zero or the contact's own, in every direction and harmonic.
KERNEL_INLINE void take_linear_contact(KrylovSpace *space, const KrylovSlot *slot, int number,
                                       bool stuck) {
  const BalancePlan *plan = &space->plan->balance;
  const JointPlan *joint = krylov_joint(space, number);
  const double *constant = slot->constants + joint->constant;
  const double *scale = space->krylov->scale + joint->term;
  const double *stiffness = slot->constants + joint->term;
  bool active = slot->all_active || !stuck;
  for (int d = 0; d < MAX_DIRECTIONS; d++) {
    double *force = slot->force + (size_t)(joint->term + d) * 2 * plan->harmonics;
    const double *motion = slot->motion + (joint->term + d) * plan->size;
    for (int i = 0; i < 2 * plan->harmonics; i++) {
      force[i] = stuck && i < plan->size ? stiffness[d] * motion[i] : 0;
    }
    if (d == 0 && plan->order[0] == 0) {
      *force += (stuck ? constant[CONTACT_OFFSET] : 0) - constant[CONTACT_PRELOAD];
    }
    active = active || !is_folded_stiffness(stiffness[d], scale[d]);
  }
  space->active[number] = active;
  if (!active) return;

  cell *block = block_of(space, number);
  const int column_cells = MAX_DIRECTIONS * space->cells;
  fill_cells(block, plan->block_width * column_cells, 0);
  for (int c = 0; stuck && c < plan->block_width; c++) {
    const int d = c / plan->size;
    numbers_of(block + c * column_cells + d * space->cells)[c % plan->size] =
        slot->share * stiffness[d] / (scale[d] * scale[d]);
  }
}

// Scales one lane's dF/dU, and stores it by columns.
KERNEL_INLINE void keep_block(const KrylovSpace *space, const KrylovSlot *slot, int number,
                              const cell *sums, int l) {
  const BalancePlan *plan = &space->plan->balance;
  const double *scale = space->krylov->scale + krylov_joint(space, number)->term;
  const ptrdiff_t column_numbers = (ptrdiff_t)MAX_DIRECTIONS * space->cells * LANES;
  for (int r = 0; r < plan->block_width; r++) {
    const int direction = r / plan->size;
    const double row_factor =
        slot->share * analysis_weight(plan, r % plan->size / 2) / scale[direction];
    double *entry = numbers_of(block_of(space, number) + direction * space->cells) + r % plan->size;
    for (int d = 0; d < MAX_DIRECTIONS; d++) {
      const double factor = row_factor / scale[d];
      for (int e = 0; e < plan->size; e++, sums++, entry += column_numbers) {
        *entry = factor * sums->at[l];
      }
    }
  }
}

// Marches up to LANES contacts with the same count of sliders. Spare lanes repeat the last.
KERNEL_CALL void march_contacts(KrylovSpace *space, const KrylovSlot *slot, const int *number,
                                int count, cell *memory) {
  const BalancePlan *plan = &space->plan->balance;
  const int constants = krylov_joint(space, *number)->constants;
  const int width = plan->block_width;
  cell *spectrum = memory + constants;
  cell *samples = spectrum + 2 * plan->harmonics;
  const Block fft_room = {.plan = space->plan,
                          .scratch = samples + 2 * MAX_DIRECTIONS * plan->kept};
  ContactCycle cycle = {.constant = memory,
                        .sliders = constants - CONTACT_SLIDERS,
                        .directions = MAX_DIRECTIONS,
                        .block = fft_room.scratch + 2 * plan->kept,
                        .width = width,
                        .end = width};
  cycle.work = cycle.block + width * width;

  // Gather the constants and the motion.
  for (int d = 0; d < MAX_DIRECTIONS; d++) {
    for (int l = 0; l < LANES; l++) {
      const JointPlan *joint = krylov_joint(space, number[l < count ? l : count - 1]);
      if (d == 0) read_lane(memory, l, slot->constants + joint->constant, constants);
      read_lane(spectrum, l, slot->motion + (joint->term + d) * plan->size, plan->size);
    }
    cycle.motion[d] = (Rows){samples + d * plan->kept, 1};
    cycle.force[d] = (Rows){samples + (MAX_DIRECTIONS + d) * plan->kept, 1};
    transform_signal(&fft_room, TRANSFORM_MOTION, cycle.motion[d].first, spectrum);
  }
  const mask slipped = cycle_contact(plan, &cycle);

  // Scatter the forces' harmonics, and dF/dU where it is not Z.
  for (int d = 0; d < MAX_DIRECTIONS; d++) {
    transform_signal(&fft_room, TRANSFORM_FORCE, cycle.force[d].first, spectrum);
    for (int i = 0; i < 2 * plan->harmonics; i++) {
      put(spectrum + i, get(spectrum + i) * analysis_weight(plan, i / 2));
    }
    for (int l = 0; l < count; l++) {
      const size_t term = (size_t)krylov_joint(space, number[l])->term + d;
      write_lane(slot->force + term * 2 * plan->harmonics, spectrum, l, 2 * plan->harmonics);
    }
  }
  for (int l = 0; l < count; l++) {
    if (!has_lane(slipped, l)) {
      take_linear_contact(space, slot, number[l], true);
      continue;
    }
    space->active[number[l]] = true;
    keep_block(space, slot, number[l], cycle.block, l);
  }
}

typedef struct {
  KrylovSpace *space;
  const KrylovSlot *slot;
  int doubtful, threads;
} Marches;

// Takes every `threads`th group of the contacts in doubt.
KERNEL_INLINE void march_share(const Marches *marches, int thread) {
  KrylovSpace *space = marches->space;
  const int *marched = space->marched;
  for (int first = 0, group = 0; first < marches->doubtful; group++) {
    const int constants = krylov_joint(space, marched[first])->constants;
    int count = 1;
    while (count < LANES && first + count < marches->doubtful &&
           krylov_joint(space, marched[first + count])->constants == constants) {
      count++;
    }
    if (group % marches->threads == thread) {
      march_contacts(space, marches->slot, marched + first, count,
                     space->march + thread * space->march_cells);
    }
    first += count;
  }
}

static void march_shares(const void *marches, int first, int end) {
  for (int thread = first; thread < end; thread++) march_share(marches, thread);
}

static void cycle_contacts(KrylovSpace *space, const KrylovSlot *slot) {
  const BalancePlan *plan = &space->plan->balance;
  int doubtful = 0;
  for (int number = 0; number < space->krylov->contacts; number++) {
    const Outlook outlook = contact_outlook(plan, krylov_joint(space, number), slot);
    if (outlook == IN_DOUBT) {
      space->marched[doubtful++] = number;
    } else {
      take_linear_contact(space, slot, number, outlook == SURELY_STUCK);
    }
  }
  const double group_work = (double)plan->kept * plan->block_width * plan->size;
  const int threads = threads_for(group_work * cells_for(doubtful),
                                  (int)smaller(space->threads, cells_for(doubtful)));
  share_loop(march_shares, &(Marches){space, slot, doubtful, threads}, threads, threads);
}

#endif
