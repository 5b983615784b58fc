// The entry points of the iterative harmonic balance on a GPU. Every joint is taken as active, so
// that all the jobs share their matrices. No sum depends on the order in which threads run.
#define LANES_CUDA
#include "kernels/cuda/krylov_contacts.h"
#include "kernels/krylov/operator.h"

#define GLOBAL(name) ENTRY(name, KrylovLaunch)

KERNEL_INLINE size_t row_numbers(const KrylovLaunch *launch) {
  return (size_t)launch->slots * launch->plan.size;
}

KERNEL_INLINE size_t vector_numbers(const KrylovLaunch *launch) {
  return launch->terms * row_numbers(launch);
}

KERNEL_INLINE size_t strips_of(const KrylovLaunch *launch) {
  return (launch->terms + STRIP_TERMS - 1) / STRIP_TERMS;
}

// These three are for a number of a vector, by its index.
KERNEL_INLINE size_t slot_of(const KrylovLaunch *launch, size_t index) {
  return index % row_numbers(launch) / launch->plan.size;
}

KERNEL_INLINE const double *operators_of(const KrylovLaunch *launch, size_t index) {
  return launch->operators + index % row_numbers(launch) / 2 * launch->operator_numbers;
}

KERNEL_INLINE double times_factor(const KrylovLaunch *launch, int which, const double *vector,
                                  size_t index) {
  return product_part(operators_of(launch, index) + 2 * which, vector + index / 2 * 2,
                      (int)(index % 2));
}

// Sets one row of a joint's E x, from that of dF/dU x.
KERNEL_INLINE void put_excess(const KrylovLaunch *launch, const JointPlan *joint, size_t slot,
                              int row, double product) {
  const int size = launch->plan.size;
  const size_t index = (joint->term + row / size) * row_numbers(launch) + slot * size + row % size;
  launch->excess[index] = product - times_factor(launch, OPERATOR_FACTOR, launch->from, index);
}

GLOBAL(pack_motions) {
  const ContactThread own = find_contact(&launch);
  if (own.part < MAX_DIRECTIONS) pack_motion(&launch, &own);
}

GLOBAL(unscale_motions) {
  if (thread_index() < signals_of(&launch)) unscale_motion(&launch);
}

GLOBAL(march_contacts) {
  const ContactThread own = find_contact(&launch);
  if (own.working && own.part == 0) march_contact(&launch, &own);
}

GLOBAL(scale_forces) {
  const ContactThread own = find_contact(&launch);
  if (own.part < MAX_DIRECTIONS) scale_force(&launch, &own);
}

GLOBAL(unpack_forces) {
  const ContactThread own = find_contact(&launch);
  if (own.working && own.part < MAX_DIRECTIONS) unpack_force(&launch, &own);
}

GLOBAL(apply_contacts) {
  const ContactThread own = find_contact(&launch);
  if (!own.working || own.part >= launch.plan.block_width) return;
  put_excess(&launch, own.joint, own.slot, own.part, contact_product(&launch, &own));
}

GLOBAL(apply_others) {
  const int width = launch.plan.block_width;
  const int size = launch.plan.size;
  const int row = (int)(thread_index() % width);
  const size_t slot = thread_index() / width / launch.krylov.others;
  const JointPlan *joint =
      launch.joint +
      launch.krylov.joint[launch.krylov.contacts + thread_index() / width % launch.krylov.others];
  if (slot >= (size_t)launch.slots || row >= joint->directions * size) return;
  const double *entry = launch.others + thread_index() * width;
  const double *x = launch.from + joint->term * row_numbers(&launch) + slot * size;
  double sum = 0;
  for (int c = 0; c < joint->directions * size; c++) {
    sum += entry[c] * x[c / size * row_numbers(&launch) + c % size];
  }
  put_excess(&launch, joint, slot, row, sum);
}

// in = D out
GLOBAL(respond_modally) {
  const size_t index = thread_index();
  const size_t row = index / row_numbers(&launch);
  if (row >= (size_t)launch.krylov.dynamic) return;
  launch.in[index] = modal_response(&launch.krylov, operators_of(&launch, index),
                                    launch.out + index % row_numbers(&launch) / 2 * 2,
                                    row_numbers(&launch), (int)row, (int)(index % 2));
}

// to += from + out / c
GLOBAL(add_response) {
  const size_t index = thread_index();
  if (index >= vector_numbers(&launch)) return;
  launch.to[index] +=
      launch.from[index] + times_factor(&launch, OPERATOR_INVERSE, launch.out, index);
}

// The scalar products of `to` with the vectors from `first` up to `end`, in two stages.
GLOBAL(multiply_vectors) {
  const size_t row = row_numbers(&launch);
  const size_t vector = launch.first + thread_index() / row / strips_of(&launch);
  const size_t first = thread_index() / row % strips_of(&launch) * STRIP_TERMS;
  if (vector >= (size_t)launch.end) return;
  const double *basis = launch.basis + vector * vector_numbers(&launch);
  double sum = 0;
  for (size_t t = first; t < first + STRIP_TERMS && t < (size_t)launch.terms; t++) {
    const size_t index = t * row + thread_index() % row;
    sum += basis[index] * launch.to[index];
  }
  launch.products[thread_index()] = sum;
}

GLOBAL(sum_products) {
  const size_t slot = thread_index() % launch.slots;
  const size_t vector = thread_index() / launch.slots;
  if (launch.first + vector >= (size_t)launch.end) return;
  const double *products = launch.products + vector * strips_of(&launch) * row_numbers(&launch) +
                           slot * launch.plan.size;
  double sum = 0;
  for (size_t strip = 0; strip < strips_of(&launch); strip++, products += row_numbers(&launch)) {
    for (int i = 0; i < launch.plan.size; i++) sum += products[i];
  }
  launch.column[(launch.first + vector) * launch.slots + slot] = sum;
}

// Adds the vectors up to `end`, weighted by the column. A slot that stopped earlier has no weights
// for the later ones, which may hold anything.
GLOBAL(combine_vectors) {
  const size_t index = thread_index();
  if (index >= vector_numbers(&launch)) return;
  double sum = 0;
  for (size_t v = 0; v < (size_t)launch.end; v++) {
    const double weight = launch.column[v * launch.slots + slot_of(&launch, index)];
    if (weight != 0) sum += weight * launch.basis[v * vector_numbers(&launch) + index];
  }
  launch.to[index] += launch.sign * sum;
}

// The column has its square at `first`.
GLOBAL(normalise_vector) {
  const size_t index = thread_index();
  if (index >= vector_numbers(&launch)) return;
  const double square =
      launch.column[(size_t)launch.first * launch.slots + slot_of(&launch, index)];
  if (square > 0) launch.to[index] /= sqrt(square);
}

cudaError_t launch_krylov_kernel(KrylovKernel kernel, const KrylovLaunch *launch, size_t threads,
                                 cudaStream_t stream) {
#define KRYLOV_KERNEL_ADDRESS(name) (const void *)name,
  static const void *const entries[KRYLOV_KERNEL_COUNT] = {KRYLOV_KERNELS(KRYLOV_KERNEL_ADDRESS)};
  return launch_entry(entries[kernel], launch, threads, stream);
}
