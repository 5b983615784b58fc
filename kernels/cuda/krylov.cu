// The entry points of the iterative harmonic balance on a GPU. Every joint is taken as active, so
// that all the jobs share their matrices. No sum depends on the order in which threads run.
#define LANES_TEAM
#define PAIRED_CELLS
#include "kernels/cuda/krylov_contacts.h"
#include "kernels/krylov/operator.h"

#define BY_TEAMS(name) ENTRY(name, KrylovLaunch, WARP_LANES, 1)
#define BY_THREADS(name) ENTRY(name, KrylovLaunch, WIDE_BLOCK, 1)

enum { OWN_NUMBERS = STRIP / TEAM };  // of a strip, for each member

KERNEL_INLINE double *basis_vector(const KrylovLaunch *launch, int slot, int index) {
  return launch->basis + ((size_t)index * launch->room + slot) * launch->numbers;
}

// Where a GEMM has one of a row's numbers.
KERNEL_INLINE size_t product_index(const KrylovLaunch *launch, int row, int place, int entry) {
  return ((size_t)row * launch->places + place) * launch->plan.size + entry;
}

KERNEL_INLINE const double *operators_of(const KrylovLaunch *launch, int slot, int entry) {
  return launch->operators +
         ((size_t)slot * launch->plan.solved + entry / 2) * launch->operator_numbers;
}

BY_TEAMS(set_contact_bins) {
  if (threadIdx.x < TEAM) set_own_bins(&launch);
}

BY_TEAMS(march_contacts) {
  if (threadIdx.x < TEAM) march_own_contact(&launch);
}

BY_THREADS(take_contact_forces) {
  const Place own = place_of_item((int)thread_index(), launch.plan.harmonics);
  take_force_harmonic(&launch, own.row, own.column);
}

// One row of a joint's scaled dF/dU, times its part of a vector. `number` is the joint's in
// KrylovPlan.joint.
KERNEL_INLINE double block_product(const KrylovLaunch *launch, int slot, int number, int row,
                                   int columns, const double *x) {
  const size_t width = (size_t)launch->plan.block_width;
  const int other = number - launch->krylov.contacts;
  const size_t contact = (size_t)slot * launch->krylov.contacts + number;
  const double *entry =
      other < 0
          ? launch->blocks + contact * width * width + row
          : launch->others + (((size_t)slot * launch->krylov.others + other) * width + row) * width;
  const size_t stride = other < 0 ? width : 1;
  if (other < 0 && !launch->dense[contact]) return entry[row * stride] * x[row];
  double sum = 0;
  for (int c = 0; c < columns; c++) sum += entry[c * stride] * x[c];
  return sum;
}

// Sets the excess to E x, for the latest vector or for the solution.
BY_THREADS(apply_joints) {
  const Place item = place_of_item((int)thread_index(), launch.plan.block_width);
  const Place own = place_of_item(item.row, launch.krylov.contacts + launch.krylov.others);
  if (own.row >= launch.places) return;
  const JointPlan *joint = launch.joint + launch.krylov.joint[own.column];
  const int columns = joint->directions * launch.plan.size;
  if (item.column >= columns) return;

  const int slot = launch.listed[own.row];
  const Place row = place_of_item(item.column, launch.plan.size);
  const double *x = basis_vector(&launch, slot, launch.ending ? SOLUTION_VECTOR : launch.last) +
                    joint->term * launch.plan.size;
  const double *factor = operators_of(&launch, slot, row.column) + 2 * OPERATOR_FACTOR;
  launch.excess[product_index(&launch, joint->term + row.row, own.row, row.column)] =
      block_product(&launch, slot, own.column, item.column, columns, x) -
      product_part(factor, x + item.column / 2 * 2, item.column % 2);
}

// in = D modal_part
BY_THREADS(respond_modally) {
  const int width = launch.places * launch.plan.size;
  const Place own = place_of_item((int)thread_index(), width);
  if (own.row >= launch.krylov.dynamic) return;
  const Place entry = place_of_item(own.column, launch.plan.size);
  launch.in[thread_index()] = modal_response(
      &launch.krylov, operators_of(&launch, launch.listed[entry.row], entry.column),
      launch.modal_part + own.column / 2 * 2, (size_t)width, own.row, own.column % 2);
}

// In place of a GEMM. Neighbouring threads take neighbouring rows, so that they read the matrix
// together.
BY_THREADS(multiply_waves) {
  const int rows = launch.product.rows;
  const int width = launch.product.width;
  const Place item = place_of_item((int)thread_index(), rows);
  const Place own = place_of_item(item.row, width / 2);
  if (own.row >= launch.places) return;
  const WaveTable table =
      wave_table(&launch.krylov, launch.product.matrix, rows, launch.product.inner,
                 launch.plan.order[own.column] * launch.engine_order[own.row]);
  const size_t padded = (size_t)padded_rows(rows);
  const size_t stride = (size_t)launch.places * width;
  const double *entry = table.matrix + item.column;
  const double *x = launch.product.in + 2 * item.row;
  double re = 0;
  double im = 0;
  for (int c = 0; c < launch.product.inner; c++, entry += 2 * padded, x += stride) {
    const double imaginary = table.sense * entry[padded];
    re += entry[0] * x[0] - imaginary * x[1];
    im += entry[0] * x[1] + imaginary * x[0];
  }
  double *out = launch.product.out + item.column * stride + 2 * item.row;
  out[0] = re;
  out[1] = im;
}

typedef struct {
  int place, slot, strip;
  int first;  // the member's first number; its others follow a team apart
} Strip;

KERNEL_INLINE Strip own_strip(const KrylovLaunch *launch) {
  const Place own = place_of_item((int)blockIdx.x, launch->strips);
  const Strip strip = {own.row, launch->listed[own.row], own.column,
                       own.column * STRIP + team_rank()};
  return strip;
}

KERNEL_INLINE void read_strip(const KrylovLaunch *launch, const Strip *own, int vector,
                              double *numbers) {
  const double *from = basis_vector(launch, own->slot, vector) + own->first;
  UNROLL_ALL for (int i = 0; i < OWN_NUMBERS; i++) {
    numbers[i] = own->first + i * TEAM < launch->numbers ? from[i * TEAM] : 0;
  }
}

KERNEL_INLINE void write_strip(const KrylovLaunch *launch, const Strip *own, int vector,
                               const double *numbers) {
  double *to = basis_vector(launch, own->slot, vector) + own->first;
  UNROLL_ALL for (int i = 0; i < OWN_NUMBERS; i++) {
    if (own->first + i * TEAM < launch->numbers) to[i * TEAM] = numbers[i];
  }
}

KERNEL_INLINE double strip_product(const double *a, const double *b) {
  double sum = 0;
  UNROLL_ALL for (int i = 0; i < OWN_NUMBERS; i++) sum += a[i] * b[i];
  return team_sum(sum);
}

// One number of H E x, from the two GEMMs.
KERNEL_INLINE double response_at(const KrylovLaunch *launch, const Strip *own, int number) {
  if (number >= launch->numbers) return 0;
  const Place at = place_of_item(number, launch->plan.size);
  const size_t index = product_index(launch, at.row, own->place, at.column);
  const double *inverse = operators_of(launch, own->slot, at.column) + 2 * OPERATOR_INVERSE;
  return launch->modal_part[index] +
         product_part(inverse, launch->out + index / 2 * 2, at.column % 2);
}

// The latest vector comes to unit length only now, when its strips' squares are all known; the
// first has come so from the host. The next is x + H E x of it, and is multiplied with every one
// before.
BY_TEAMS(project_on_basis) {
  if (threadIdx.x >= TEAM) return;
  const Strip own = own_strip(&launch);
  double square = 0;
  FOR_SHARE(i, launch.last ? launch.strips : 0)
  square += launch.squares[own.slot * launch.strips + i];
  square = team_sum(square);
  const double inverse = square > 0 ? 1 / sqrt(square) : 1;
  double earlier[OWN_NUMBERS], next[OWN_NUMBERS];
  read_strip(&launch, &own, launch.last, earlier);
  UNROLL_ALL for (int i = 0; i < OWN_NUMBERS; i++) {
    earlier[i] *= inverse;
    next[i] = earlier[i] + inverse * response_at(&launch, &own, own.first + i * TEAM);
  }
  write_strip(&launch, &own, launch.last, earlier);
  write_strip(&launch, &own, launch.last + 1, next);

  double *products =
      launch.products + (size_t)own.place * (launch.last + 1) * launch.strips + own.strip;
  ROLLED for (int v = launch.last; v >= 0; v--) {
    if (v < launch.last) read_strip(&launch, &own, v, earlier);
    const double product = strip_product(earlier, next);
    if (is_leader()) products[v * launch.strips] = product;
  }
}

// Takes the next vector's projections out of it; or lastly sums the solution with the host's
// weights. A slot that stopped earlier has none for the later vectors, which may hold anything.
BY_TEAMS(combine_vectors) {
  TEAM_SHARED double weight[MOST_KRYLOV_VECTORS];
  if (threadIdx.x >= TEAM) return;
  const Strip own = own_strip(&launch);
  const int vectors = launch.last + 1;
  double *column = launch.column + (size_t)own.place * (vectors + launch.strips);
  FOR_SHARE(v, vectors) {
    const double *products = launch.products + ((size_t)own.place * vectors + v) * launch.strips;
    double sum = 0;
    for (int i = 0; !launch.ending && i < launch.strips; i++) sum += products[i];
    if (!launch.ending && own.strip == 0) column[v] = sum;
    weight[v] = launch.ending ? column[v] : -sum;
  }
  team_barrier();

  double sum[OWN_NUMBERS] = {0}, earlier[OWN_NUMBERS];
  if (!launch.ending) read_strip(&launch, &own, vectors, sum);
  ROLLED for (int v = 0; v < vectors; v++) {
    if (weight[v] == 0) continue;
    read_strip(&launch, &own, v, earlier);
    UNROLL_ALL for (int i = 0; i < OWN_NUMBERS; i++) sum[i] += weight[v] * earlier[i];
  }
  write_strip(&launch, &own, launch.ending ? SOLUTION_VECTOR : vectors, sum);
  const double square = strip_product(sum, sum);
  if (!is_leader()) return;
  column[vectors + own.strip] = square;
  launch.squares[own.slot * launch.strips + own.strip] = square;
}

cudaError_t launch_krylov_kernel(KrylovKernel kernel, const KrylovLaunch *launch, size_t count,
                                 cudaStream_t stream) {
  static const void *const entries[KRYLOV_KERNEL_COUNT] = {KRYLOV_KERNELS(KERNEL_ADDRESS)};
  const bool by_threads = kernel == KRYLOV_take_contact_forces || kernel == KRYLOV_apply_joints ||
                          kernel == KRYLOV_respond_modally || kernel == KRYLOV_multiply_waves;
  const bool shares = kernel == KRYLOV_march_contacts && launch->marches_in_shared;
  if (by_threads) return launch_entry(entries[kernel], launch, count, WIDE_BLOCK, 0, stream);
  return launch_entry(entries[kernel], launch, count * WARP_LANES, WARP_LANES,
                      shares ? (size_t)launch->march_cells * sizeof(double) : 0, stream);
}
