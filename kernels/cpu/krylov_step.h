// The vectors of one job's Newton step on the CPU. GMRES works on the active terms alone, whose
// parts of G and P are gathered once for the step.
#ifndef SSW_KERNELS_CPU_KRYLOV_STEP_H
#define SSW_KERNELS_CPU_KRYLOV_STEP_H

#include "kernels/cpu/krylov_contacts.h"

// From rows of `width` numbers to rows of whole cells, and back.
KERNEL_INLINE void pad_rows(cell *to, const double *from, int rows, int width) {
  const int cells = cells_for(width);
  for (ptrdiff_t r = 0; r < rows; r++) {
    put(to + (r + 1) * cells - 1, splat(0));
    memcpy(to + r * cells, from + r * width, (size_t)width * sizeof *from);
  }
}

KERNEL_INLINE void unpad_rows(double *to, const cell *from, int rows, int width) {
  for (ptrdiff_t r = 0; r < rows; r++) {
    memcpy(to + r * width, from + r * cells_for(width), (size_t)width * sizeof *to);
  }
}

// One of the plan's matrices. `gathered` is the part of a real one that the selections pick.
typedef struct {
  const double *whole, *gathered;
  Selection rows, inner;
} Operand;

KERNEL_INLINE Selection active_terms(const KrylovSpace *space) {
  return (Selection){space->plan->system.terms, space->active_terms, space->term};
}

// The rows of `in` and `out` have `width` numbers, padded to whole cells.
KERNEL_CALL void apply_matrix(const KrylovSpace *space, const KrylovSlot *slot, Operand matrix,
                              int width, const cell *in, cell *out) {
  const int cells = cells_for(width);
  if (!space->krylov->sectors) {
    multiply((Product){matrix.gathered, matrix.rows.count, matrix.inner.count, cells, in, out},
             space->threads);
    return;
  }
  multiply_waves((WaveProduct){space->krylov, matrix.whole, matrix.rows, matrix.inner,
                               space->plan->balance.order, slot->engine_order, width / 2, cells, in,
                               out, space->wave_room},
                 space->threads);
}

KERNEL_INLINE Operand whole_operand(const double *matrix, int rows, int inner) {
  return (Operand){matrix, matrix, all_of(rows), all_of(inner)};
}

static void project_slot(KrylovSpace *space, const KrylovSlot *slot, Projection way, int width) {
  const int terms = space->plan->system.terms;
  const int rows = way == TERMS_TO_MODES ? space->krylov->modes : terms;
  const int inner = way == TERMS_TO_MODES ? terms : space->krylov->modes;
  pad_rows(space->in, slot->input, inner, width);
  apply_matrix(space, slot, whole_operand(space->krylov->shape[way], rows, inner), width, space->in,
               space->out);
  unpad_rows(slot->output, space->out, rows, width);
}

KERNEL_INLINE cell *krylov_vector(const KrylovSpace *space, int index) {
  return space->basis + (size_t)index * space->active_terms * space->cells;
}

KERNEL_INLINE double sum_of_lanes(lane x) {
  double sum = 0;
  for (int l = 0; l < LANES; l++) sum += element(x, l);
  return sum;
}

KERNEL_CALL double dot_cells(const cell *a, const cell *b, int count) {
  lane sum[4] = {splat(0), splat(0), splat(0), splat(0)};
  int i = 0;
  for (; i + 4 <= count; i += 4) {
    UNROLL for (int k = 0; k < 4; k++) sum[k] = mul_add(get(a + i + k), get(b + i + k), sum[k]);
  }
  for (; i < count; i++) sum[0] = mul_add(get(a + i), get(b + i), sum[0]);
  return sum_of_lanes((sum[0] + sum[1]) + (sum[2] + sum[3]));
}

// A vector, and a number for each of the first vectors of the basis.
typedef struct {
  const KrylovSpace *space;
  cell *vector;
  double *weight;
  int vectors;
  double sign;
} Combination;

// Four at a time, for which the vector is read once.
static void project_on_basis(const void *context, int first, int end) {
  const Combination *own = context;
  const int count = own->space->active_terms * own->space->cells;
  int v = first;
  for (; v + 4 <= end; v += 4) {
    const cell *basis = krylov_vector(own->space, v);
    lane sum[4][2];
    UNROLL_ALL for (int k = 0; k < 8; k++) sum[k / 2][k % 2] = splat(0);
    for (int i = 0; i + 1 < count; i += 2) {
      UNROLL_ALL for (int k = 0; k < 8; k++) {
        sum[k / 2][k % 2] = mul_add(get(basis + (ptrdiff_t)(k / 2) * count + i + k % 2),
                                    get(own->vector + i + k % 2), sum[k / 2][k % 2]);
      }
    }
    UNROLL for (int k = 0; k < 4; k++) {
      const lane odd = count % 2 ? get(own->vector + count - 1) : splat(0);
      own->weight[v + k] = sum_of_lanes(
          mul_add(get(basis + (ptrdiff_t)(k + 1) * count - 1), odd, sum[k][0]) + sum[k][1]);
    }
  }
  for (; v < end; v++) own->weight[v] = dot_cells(krylov_vector(own->space, v), own->vector, count);
}

// The groups of four do not depend on the threads, and so neither do the sums.
static void project_on_groups(const void *context, int first, int end) {
  const Combination *own = context;
  project_on_basis(own, 4 * first, 4 * end < own->vectors ? 4 * end : own->vectors);
}

static void add_stretches(const void *context, int first_stretch, int end) {
  const Combination *own = context;
  const int count = own->space->active_terms * own->space->cells;
  for (int first = first_stretch * TILE_SUMS; first < end * TILE_SUMS; first += TILE_SUMS) {
    const cell *from = own->space->basis + first;
    cell *to = own->vector + first;
    if (first + TILE_SUMS > count) {
      for (int v = 0; v < own->vectors; v++, from += count) {
        for (int i = 0; first + i < count; i++) {
          put(to + i, mul_add(splat(own->sign * own->weight[v]), get(from + i), get(to + i)));
        }
      }
      continue;
    }
    lane sum[TILE_SUMS];
    UNROLL_ALL for (int i = 0; i < TILE_SUMS; i++) sum[i] = get(to + i);
    for (int v = 0; v < own->vectors; v++, from += count) {
      const lane factor = splat(own->sign * own->weight[v]);
      UNROLL_ALL for (int i = 0; i < TILE_SUMS; i++) {
        sum[i] = mul_add(factor, get(from + i), sum[i]);
      }
    }
    UNROLL_ALL for (int i = 0; i < TILE_SUMS; i++) put(to + i, sum[i]);
  }
}

// Adds sign times the weighted sum of the first vectors, a stretch of cells at a time.
KERNEL_CALL void add_vectors(const Combination *own) {
  const int count = own->space->active_terms * own->space->cells;
  share_loop(add_stretches, own, (count + TILE_SUMS - 1) / TILE_SUMS,
             threads_for((double)count * own->vectors, own->space->threads));
}

// Returns the length that it had.
KERNEL_INLINE double normalise_vector(cell *vector, int count) {
  const double length = sqrt(dot_cells(vector, vector, count));
  for (int i = 0; length > 0 && i < count; i++) put(vector + i, get(vector + i) * (1 / length));
  return length;
}

// Adds sign times each harmonic's factor, c or its inverse, times that harmonic of each row.
KERNEL_CALL void add_factored(const KrylovSpace *space, const KrylovSlot *slot, int which,
                              double sign, const cell *from, cell *to, int rows) {
  const int count = rows * space->cells;
  if (!slot->all_active) {
    // Only the first harmonic's real factor can then differ from one.
    const double first = sign * (slot->operators[2 * which] - 1);
    for (int i = 0; i < count; i++) add_to(to + i, sign * get(from + i));
    for (int i = 0; first != 0 && i < count; i += space->cells) {
      to[i].at[0] += first * from[i].at[0];
    }
    return;
  }
  for (int h = 0; h < space->plan->balance.solved; h++) {
    const double *factor = slot->operators + h * operator_size(space->krylov) + 2 * which;
    for (int i = 0; i < count; i += space->cells) {
      const double *x = (const double *)(from + i) + 2 * h;
      numbers_of(to + i)[2 * h] += sign * product_part(factor, x, 0);
      numbers_of(to + i)[2 * h + 1] += sign * product_part(factor, x, 1);
    }
  }
}

// `count` cells of one joint's dF/dU x. The even and the odd columns are summed apart.
KERNEL_INLINE void apply_block(const KrylovSpace *space, const cell *block, const cell *x,
                               int directions, cell *to, const int count) {
  const int size = space->plan->balance.size;
  const int stride = MAX_DIRECTIONS * space->cells;
  lane sum[TILE_SUMS];
  UNROLL_ALL for (int i = 0; i < 2 * count; i++) sum[i] = splat(0);
  for (int d = 0; d < directions; d++) {
    const double *entry = (const double *)(x + d * space->cells);
    for (int e = 0; e < size; e += 2, block += 2 * stride) {
      UNROLL_ALL for (int i = 0; i < count; i++) {
        sum[i] = mul_add(splat(entry[e]), get(block + i), sum[i]);
        sum[count + i] = mul_add(splat(entry[e + 1]), get(block + stride + i), sum[count + i]);
      }
    }
  }
  UNROLL_ALL for (int i = 0; i < count; i++) put(to + i, sum[i] + sum[count + i]);
}

static void apply_blocks(const void *context, int first, int end) {
  const KrylovSpace *space = ((const Combination *)context)->space;
  const cell *x = ((const Combination *)context)->vector;
  for (int j = first; j < end; j++) {
    const int directions = krylov_joint(space, space->joint[j])->directions;
    const cell *block = block_of(space, space->joint[j]);
    const cell *own = x + space->first_row[j] * space->cells;
    cell *to = space->excess + space->first_row[j] * space->cells;
    for (int i = 0, cells = directions * space->cells; i < cells;) {
      const int count = cells - i >= 6 ? 6 : cells - i >= 3 ? 3 : 1;
      if (count == 6) apply_block(space, block + i, own, directions, to + i, 6);
      if (count == 3) apply_block(space, block + i, own, directions, to + i, 3);
      if (count == 1) apply_block(space, block + i, own, directions, to + i, 1);
      i += count;
    }
  }
}

// Sets space->excess to E x.
KERNEL_CALL void apply_excess(const KrylovSpace *space, const KrylovSlot *slot, cell *x) {
  const double work = (double)space->active_terms * space->cells * space->plan->balance.block_width;
  share_loop(apply_blocks, &(Combination){.space = space, .vector = x}, space->active_joints,
             threads_for(work, space->threads));
  add_factored(space, slot, OPERATOR_FACTOR, -1, x, space->excess, space->active_terms);
}

// Sets space->in to D P times the excess.
KERNEL_CALL void respond_modally(const KrylovSpace *space, const KrylovSlot *slot) {
  const KrylovPlan *krylov = space->krylov;
  const size_t stride = (size_t)space->cells * LANES;
  const Operand to_modes = {krylov->modal[TERMS_TO_MODES], space->modal[TERMS_TO_MODES],
                            all_of(krylov->dynamic), active_terms(space)};
  apply_matrix(space, slot, to_modes, space->plan->balance.size, space->excess, space->out);
  fill_cells(space->in, krylov->dynamic * space->cells, 0);
  for (int h = 0; h < space->plan->balance.solved; h++) {
    const double *operators = slot->operators + h * operator_size(krylov);
    const double *force = numbers_of(space->out) + 2 * h;
    double *response = numbers_of(space->in) + 2 * h;
    for (int row = 0; row < krylov->dynamic; row++, response += stride) {
      response[0] = modal_response(krylov, operators, force, stride, row, 0);
      response[1] = modal_response(krylov, operators, force, stride, row, 1);
    }
  }
}

// The host has found the dF/dU of a joint that is no contact.
KERNEL_INLINE void take_other_block(KrylovSpace *space, const KrylovSlot *slot, int number) {
  const BalancePlan *plan = &space->plan->balance;
  const int width = plan->block_width;
  const int entries = krylov_joint(space, number)->directions * plan->size;
  const double *from =
      slot->other_blocks + (size_t)(number - space->krylov->contacts) * width * width;
  for (int r = 0; r < entries; r++) {
    for (int c = 0; c < entries; c++) {
      cell *row = block_of(space, number) + (c * MAX_DIRECTIONS + r / plan->size) * space->cells;
      numbers_of(row)[r % plan->size] = from[r * width + c];
    }
  }
  space->active[number] = true;
}

// Lists the active joints and terms. Returns whether they are those of the step before.
KERNEL_INLINE bool list_active(KrylovSpace *space) {
  bool same = true;
  int joints = 0;
  int terms = 0;
  for (int number = 0; number < space->plan->system.joints; number++) {
    if (!space->active[number]) continue;
    const JointPlan *joint = krylov_joint(space, number);
    same = same && joints < space->active_joints && space->joint[joints] == number;
    space->joint[joints] = number;
    space->first_row[joints] = terms;
    joints++;
    for (int d = 0; d < joint->directions; d++) space->term[terms++] = joint->term + d;
  }
  same = same && joints == space->active_joints;
  space->active_joints = joints;
  space->active_terms = terms;
  return same;
}

static void gather_active(const void *context, int first, int end) {
  const KrylovSpace *space = context;
  const KrylovPlan *krylov = space->krylov;
  const ptrdiff_t terms = space->plan->system.terms;
  const ptrdiff_t active = space->active_terms;
  for (ptrdiff_t r = first; r < end; r++) {
    const double *row = krylov->flexibility + space->term[r] * terms;
    const double *shape =
        krylov->modal[MODES_TO_TERMS] + (ptrdiff_t)space->term[r] * krylov->dynamic;
    for (ptrdiff_t c = 0; c < active; c++) space->flexibility[r * active + c] = row[space->term[c]];
    for (ptrdiff_t i = 0; i < krylov->dynamic; i++) {
      space->modal[MODES_TO_TERMS][r * krylov->dynamic + i] = shape[i];
      space->modal[TERMS_TO_MODES][i * active + r] = shape[i];
    }
  }
}

static void begin_step(KrylovSpace *space, const KrylovSlot *slot) {
  const int size = space->plan->balance.size;
  for (int number = space->krylov->contacts; number < space->plan->system.joints; number++) {
    take_other_block(space, slot, number);
  }
  if (!list_active(space) && !space->krylov->sectors) {
    const double work = (double)space->active_terms * space->active_terms;
    share_loop(gather_active, space, space->active_terms, threads_for(work, space->threads));
  }
  for (ptrdiff_t r = 0; r < space->active_terms; r++) {
    pad_rows(space->basis + r * space->cells, slot->input + space->term[r] * size, 1, size);
  }
  slot->column[0] = normalise_vector(space->basis, space->active_terms * space->cells);
}

// The next vector is x + H E x of the last, made orthogonal to all by Gram and Schmidt.
static void extend_step(KrylovSpace *space, const KrylovSlot *slot, int last) {
  const KrylovPlan *krylov = space->krylov;
  const int rows = space->active_terms;
  const int count = rows * space->cells;
  cell *x = krylov_vector(space, last);
  cell *next = krylov_vector(space, last + 1);
  apply_excess(space, slot, x);
  respond_modally(space, slot);
  const Operand to_terms = {krylov->modal[MODES_TO_TERMS], space->modal[MODES_TO_TERMS],
                            active_terms(space), all_of(krylov->dynamic)};
  const Operand flexibility = {krylov->flexibility, space->flexibility, active_terms(space),
                               active_terms(space)};
  apply_matrix(space, slot, to_terms, space->plan->balance.size, space->in, next);
  apply_matrix(space, slot, flexibility, space->plan->balance.size, space->excess, space->out);
  add_factored(space, slot, OPERATOR_INVERSE, 1, space->out, next, rows);
  for (int i = 0; i < count; i++) add_to(next + i, get(x + i));

  const int threads = threads_for((double)count * (last + 1), space->threads);
  const Combination parts = {space, next, slot->column, last + 1, -1};
  share_loop(project_on_groups, &parts, last / 4 + 1, threads);
  add_vectors(&parts);
  slot->column[last + 1] = normalise_vector(next, count);
}

// The terms that are not active follow from the others, as b - H E x.
static void end_step(KrylovSpace *space, const KrylovSlot *slot) {
  const KrylovPlan *krylov = space->krylov;
  const int terms = space->plan->system.terms;
  const int size = space->plan->balance.size;
  const int cells = space->cells;
  cell *x = krylov_vector(space, slot->vectors);
  fill_cells(x, space->active_terms * cells, 0);
  add_vectors(&(Combination){space, x, slot->column, slot->vectors, 1});
  apply_excess(space, slot, x);
  memset(slot->excess, 0, (size_t)terms * size * sizeof(double));
  for (ptrdiff_t r = 0; r < space->active_terms; r++) {
    unpad_rows(slot->excess + space->term[r] * size, space->excess + r * cells, 1, size);
  }

  if (space->active_terms < terms) {
    respond_modally(space, slot);
    apply_matrix(space, slot, whole_operand(krylov->modal[MODES_TO_TERMS], terms, krylov->dynamic),
                 size, space->in, space->modal_part);
    pad_rows(space->in, slot->excess, terms, size);
    apply_matrix(space, slot, whole_operand(krylov->flexibility, terms, terms), size, space->in,
                 space->out);
    add_factored(space, slot, OPERATOR_INVERSE, 1, space->out, space->modal_part, terms);
    unpad_rows(slot->output, space->modal_part, terms, size);
    for (int i = 0; i < terms * size; i++) slot->output[i] = slot->input[i] - slot->output[i];
  }
  for (ptrdiff_t r = 0; r < space->active_terms; r++) {
    unpad_rows(slot->output + space->term[r] * size, x + r * cells, 1, size);
  }
}

#endif
