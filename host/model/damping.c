// The model's damping in modal coordinates.
#include <lapacke.h>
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

static const cJSON *damping_node(const Spec *spec) {
  return member(member(spec->json.root, "model"), "damping");
}

bool check_damping(const Spec *spec) {
  const Json *json = &spec->json;
  const cJSON *node = damping_node(spec);
  const cJSON *modal = member(node, "modal");
  const cJSON *loss = member(node, "loss_factor");
  double value = 0;
  if (modal && count_or_one(modal) == 0) return REFUSE_AT(json, modal, "the list is empty");
  FOR_EACH_OR_ONE(ratio, modal) TRY(json_number(json, ratio, 0, 100, &value));
  FOR_EACH(factor, member(node, "rayleigh")) TRY(json_number(json, factor, 0, INFINITY, &value));
  TRY(json_number(json, loss, 0, 100, &value));
  if (loss && value > 0 && works_in_time(spec)) {
    return REFUSE_AT(
        json, loss,
        "\"%s\" cannot take a loss factor, which exists only in the frequency domain; use \"hhb\" "
        "alone, or a modal ratio of half of it",
        spec->analysis.stability ? "stability" : text_member(spec->analysis.node, "type", ""));
  }
  return true;
}

// Scales the matrix to a unit diagonal, and returns its largest other entry.
static double scale_to_unit_diagonal(double *matrix, int size, double *root) {
  double largest = 0;
  double coupling = 0;
  for (int i = 0; i < size; i++) largest = fmax(largest, matrix[i * size + i]);
  for (int i = 0; i < size; i++) {
    root[i] = matrix[i * size + i] > UNDAMPED_SHARE * largest ? sqrt(matrix[i * size + i]) : 0;
  }
  for (int i = 0; i < size; i++) {
    for (int j = 0; j < size; j++) {
      matrix[i * size + j] =
          root[i] > 0 && root[j] > 0 ? matrix[i * size + j] / (root[i] * root[j]) : 0;
      if (i != j) coupling = fmax(coupling, fabs(matrix[i * size + j]));
    }
  }
  return coupling;
}

// Splits a damping matrix into a diagonal, as large as it can be, and a dashpot for each rank that
// remains.
static bool split_matrix(Arena *arena, Arena *scratch, const Reduction *reduction) {
  Condensed *condensed = reduction->condensed;
  const int size = condensed->modes;
  double *matrix;
  double *root;
  double *eigenvalue;
  double diagonal = 1;
  TRY(project_matrix(scratch, &reduction->structure.damping, &reduction->modes.basis, &matrix));
  NEW(scratch, root, (size_t)size);
  NEW(scratch, eigenvalue, (size_t)size);
  if (scale_to_unit_diagonal(matrix, size, root) > LEAST_COUPLING) {
    if (LAPACKE_dsyevd(LAPACK_COL_MAJOR, 'V', 'U', size, matrix, size, eigenvalue)) {
      return FAIL(arena->error, "the eigensolver failed on the damping matrix");
    }
    if (eigenvalue[0] < -NEGATIVE_ROUNDING) {
      return REFUSE(arena->error,
                    "the damping matrix is not positive semi-definite, so it would create energy");
    }
    diagonal = eigenvalue[0] > LEAST_DASHPOT ? eigenvalue[0] : 0;
    while (eigenvalue[size - 1 - condensed->dashpots] > diagonal + LEAST_DASHPOT) {
      condensed->dashpots++;
    }
    NEW(arena, condensed->dashpot, (size_t)condensed->dashpots);
    NEW(arena, condensed->dashpot_shape, (size_t)condensed->dashpots * (size_t)size);
  }
  for (int d = 0; d < condensed->dashpots; d++) {
    condensed->dashpot[d] = eigenvalue[size - 1 - d] - diagonal;
    for (int i = 0; i < size; i++) {
      condensed->dashpot_shape[d * size + i] = root[i] * matrix[(size - 1 - d) * size + i];
    }
  }
  for (int i = 0; i < size; i++) condensed->damping[i] += diagonal * root[i] * root[i];
  return true;
}

bool condense_damping(Arena *arena, Arena *scratch, const Reduction *reduction) {
  Condensed *condensed = reduction->condensed;
  const cJSON *node = damping_node(reduction->spec);
  const cJSON *modal = member(node, "modal");
  const cJSON *rayleigh = member(node, "rayleigh");
  const cJSON *ratio = cJSON_IsArray(modal) ? modal->child : modal;
  NEW(arena, condensed->damping, (size_t)condensed->modes);
  NEW(arena, condensed->loss, (size_t)condensed->modes);
  for (int i = 0; i < condensed->modes; i++) {
    const double stiffness = condensed->stiffness[i];
    const double zeta = i >= condensed->modes - reduction->modes.massless ? MASSLESS_DAMPING_RATIO
                        : ratio                                           ? ratio->valuedouble
                                                                          : 0;
    condensed->damping[i] = 2 * zeta * sqrt(stiffness) + number_member(rayleigh, "mass", 0) +
                            number_member(rayleigh, "stiffness", 0) * stiffness;
    condensed->loss[i] = number_member(node, "loss_factor", 0) * stiffness;
    if (ratio && ratio != modal && ratio->next) ratio = ratio->next;
  }
  if (reduction->structure.damping.size == 0) return true;
  return split_matrix(arena, scratch, reduction);
}
