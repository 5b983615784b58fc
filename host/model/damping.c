// The model's damping in modal coordinates.

#include <math.h>
#include <string.h>

#include "host/model/reduce.h"

// A massless residual vector is given a frequency far above the rest. Damping it well lets it
// settle at once.
#define MASSLESS_DAMPING_RATIO 0.7

#define UNDAMPED_SHARE 1e-14  // of the largest modal damping: rounding
// Of the matrix with a unit diagonal. An export's six or seven digits leave the first two.
#define LEAST_COUPLING 1e-6
#define NEGATIVE_ROUNDING 1e-5
#define LEAST_DASHPOT 1e-9

const char *find_case_damping(const Spec *spec, const double *parameters, CaseDamping *damping) {
  const DampingSpec *own = &spec->damping;
  *damping =
      (CaseDamping){own, parameters, evaluate(&own->by_mass, parameters),
                    evaluate(&own->by_stiffness, parameters), evaluate(&own->loss, parameters)};
  for (int i = 0; i < own->ratios; i++) {
    const double ratio = modal_ratio(damping, i);
    if (!(ratio >= 0 && ratio <= MOST_DAMPING)) {
      return "damping: a modal ratio must be from 0 to 100";
    }
  }
  if (!(damping->loss >= 0 && damping->loss <= MOST_DAMPING)) {
    return "damping: the loss factor must be from 0 to 100";
  }
  const bool possible = damping->by_mass >= 0 && damping->by_stiffness >= 0 &&
                        isfinite(damping->by_mass + damping->by_stiffness);
  return possible ? NULL : "damping: Rayleigh's factors must be finite, and cannot be negative";
}

double modal_ratio(const CaseDamping *damping, int rank) {
  const int last = damping->spec->ratios - 1;
  if (last < 0) return 0;
  return evaluate(damping->spec->ratio + (rank < last ? rank : last), damping->parameters);
}

double modal_damping(const CaseDamping *damping, double ratio, double stiffness, bool massless) {
  return 2 * (massless ? MASSLESS_DAMPING_RATIO : ratio) * sqrt(stiffness) + damping->by_mass +
         damping->by_stiffness * stiffness;
}

// Scales the matrix to a unit diagonal, and returns its largest other entry.
static double scale_to_unit_diagonal(Split matrix, ptrdiff_t size, double *root) {
  double largest = 0;
  double coupling = 0;
  for (ptrdiff_t i = 0; i < size; i++) largest = fmax(largest, matrix.re[i * size + i]);
  for (ptrdiff_t i = 0; i < size; i++) {
    const double own = matrix.re[i * size + i];
    root[i] = own > UNDAMPED_SHARE * largest ? sqrt(own) : 0;
  }
  for (ptrdiff_t i = 0; i < size; i++) {
    for (ptrdiff_t j = 0; j < size; j++) {
      const double scale = root[i] * root[j];
      set_entry(matrix, i * size + j, scale > 0 ? entry_of(matrix, i * size + j) / scale : 0);
      if (i != j) coupling = fmax(coupling, cabs(entry_of(matrix, i * size + j)));
    }
  }
  return coupling;
}

bool split_damping(Arena *arena, Arena *scratch, Split matrix, int size, double *diagonal,
                   Dashpots *dashpots) {
  double *root, *eigenvalue;
  double share = 1;  // of each mode's own damping, that stays on the diagonal
  int info;
  *dashpots = (Dashpots){0};
  NEW(scratch, root, (size_t)size);
  NEW(scratch, eigenvalue, (size_t)size);
  if (scale_to_unit_diagonal(matrix, size, root) > LEAST_COUPLING || !diagonal) {
    TRY(solve_hermitian(scratch, size, matrix, NULL, eigenvalue, &info));
    if (info) return FAIL(arena->error, "the eigensolver failed on the damping matrix");
    if (eigenvalue[0] < -NEGATIVE_ROUNDING) {
      return REFUSE(arena->error,
                    "the damping matrix is not positive semi-definite, so it would create energy");
    }
    share = diagonal && eigenvalue[0] > LEAST_DASHPOT ? eigenvalue[0] : 0;
    while (dashpots->count < size &&
           eigenvalue[size - 1 - dashpots->count] > share + LEAST_DASHPOT) {
      dashpots->count++;
    }
    NEW(arena, dashpots->damping, (size_t)dashpots->count);
    TRY(new_split(arena, (size_t)dashpots->count * (size_t)size, matrix.im, &dashpots->shape));
  }
  for (ptrdiff_t d = 0; d < dashpots->count; d++) {
    dashpots->damping[d] = eigenvalue[size - 1 - d] - share;
    for (int i = 0; i < size; i++) {
      set_entry(dashpots->shape, d * size + i,
                root[i] * conj(entry_of(matrix, (size - 1 - d) * size + i)));
    }
  }
  for (int i = 0; diagonal && i < size; i++) diagonal[i] += share * root[i] * root[i];
  return true;
}

// Damping that differs between cases is left to them.
bool condense_damping(Arena *arena, Arena *scratch, const Reduction *reduction) {
  Condensed *condensed = reduction->condensed;
  const bool shared = !reduction->spec->damping.uses;
  CaseDamping damping;
  Dashpots dashpots;
  Split matrix;
  NEW(arena, condensed->damping, (size_t)condensed->modes);
  NEW(arena, condensed->loss, (size_t)condensed->modes);
  if (shared) find_case_damping(reduction->spec, NULL, &damping);
  for (int i = 0; shared && i < condensed->modes; i++) {
    condensed->damping[i] =
        modal_damping(&damping, modal_ratio(&damping, i), condensed->stiffness[i],
                      i >= condensed->modes - condensed->massless);
    condensed->loss[i] = damping.loss * condensed->stiffness[i];
  }
  if (reduction->structure.damping.size == 0) return true;
  TRY(project_split(scratch, &reduction->structure.damping, &reduction->modes.basis, false,
                    &matrix));
  TRY(split_damping(arena, scratch, matrix, condensed->modes, condensed->damping, &dashpots));
  condensed->dashpots = dashpots.count;
  condensed->dashpot = dashpots.damping;
  condensed->dashpot_shape = dashpots.shape.re;
  return true;
}
