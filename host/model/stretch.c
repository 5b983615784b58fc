// Each product z of two modes strains the plane by E z, so its energy is that of B u + E z:
//
//   u' K u / 2 + u' F z + z' A0 z / 2.
//
// The motion u follows statically, but for its means W u at the sliders (Yang 14 to 16). His
// fictive forces are -F z, which this way includes the load on the edge.
#include "host/model/stretch.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>
#include <string.h>

enum {
  USUAL_STRETCHED =
      8,            // the work grows as the fourth power, and the check on more modes doubles them
  LEAST_ADDED = 4,  // by that check
};

static bool list_stretched(const Json *json, const cJSON *list, const Condensed *model,
                           bool *chosen) {
  FOR_EACH(item, list) {
    int number = 0;
    TRY(json_int(json, item, 1, model->normal - model->rigid, &number));
    if (chosen[number - 1]) return REFUSE_AT(json, item, "mode %d is listed twice", number);
    chosen[number - 1] = true;
  }
  const int count = cJSON_GetArraySize(list);
  if (count >= 1 && count <= MOST_COORDINATES) return true;
  return REFUSE_AT(json, list, "must list 1 to %d modes", MOST_COORDINATES);
}

// Those that are listed, and then the lowest others. A rigid-body mode strains nothing.
static bool choose_modes(Arena *arena, const Reduction *reduction, Richness richness,
                         Stretch *stretch) {
  const Json *json = &reduction->spec->json;
  const Condensed *model = reduction->condensed;
  const cJSON *node = member(member(json->root, "condense"), "stretched");
  const int elastic = (int)fmin(model->normal, model->modes - model->massless) - model->rigid;
  int wanted = USUAL_STRETCHED;
  int listed = 0;
  bool *chosen;
  if (elastic < 1) {
    return REFUSE_AT(json, member(json->root, "model"),
                     "no elastic mode is kept for the plate to stretch in");
  }
  NEW(arena, chosen, (size_t)model->normal);
  NEW(arena, stretch->mode, MOST_COORDINATES);
  if (cJSON_IsArray(node)) {
    TRY(list_stretched(json, node, model, chosen));
    listed = cJSON_GetArraySize(node);
    wanted = listed;
  } else {
    TRY(json_int(json, node, 1, MOST_COORDINATES, &wanted));
  }
  for (int i = 0; i < richness.doublings; i++) {
    wanted = (int)fmin(MOST_COORDINATES, wanted + fmax(wanted, LEAST_ADDED));
  }
  for (int i = 0, others = wanted - listed; i < elastic; i++) {
    if (!chosen[i] && others == 0) continue;
    others -= !chosen[i];
    stretch->mode[stretch->coordinates++] = model->rigid + i;
  }
  return true;
}

typedef struct {
  Arena *scratch;
  const Reduction *reduction;
  Stretch *stretch;
  const Plane *plane;
  ptrdiff_t products, size;  // the latter counts the plate's sliders' directions
  double *force;             // [products + size][rows]: F, and then W
  double *motion;            // likewise: under each of them
} Stretching;

// The weighed strains [products][STRAINS] at a point of an element.
static void product_strains(const Stretching *own, int element, const Shapes *shapes,
                            double *strain, ptrdiff_t stride) {
  const Part *part = own->plane->part;
  double slope[MOST_COORDINATES][2] = {0};
  for (int local = 0; local < ELEMENT_DOFS; local++) {
    const int row =
        own->reduction->structure.row_of[part->first + element_dof(part->plate, element, local)];
    for (int i = 0; row >= 0 && i < own->stretch->coordinates; i++) {
      const double motion = basis_vector(&own->reduction->modes.basis, own->stretch->mode[i])[row];
      for (int axis = 0; axis < 2; axis++) slope[i][axis] += shapes->slope[axis][local] * motion;
    }
  }
  for (int i = 0; i < own->stretch->coordinates; i++) {
    for (int j = 0; j <= i; j++, strain += stride) {
      const double share = i == j ? 0.5 : 1;
      strain[0] = share * slope[i][0] * slope[j][0];
      strain[1] = share * slope[i][1] * slope[j][1];
      strain[2] = share * (slope[i][0] * slope[j][1] + slope[i][1] * slope[j][0]);
      weigh_strains(part->plate, shapes->area, strain);
    }
  }
}

// Adds A0 to the quartic table, and sets F.
static bool integrate(const Stretching *own) {
  enum { WIDTH = ELEMENT_POINTS * STRAINS };
  const Plate *plate = own->plane->part->plate;
  const int products = (int)own->products;
  Shapes shapes[ELEMENT_POINTS];
  double of_dofs[PLANE_DOFS][WIDTH];
  double *of_products, *force;
  NEW(own->scratch, of_products, (size_t)products * WIDTH);
  NEW(own->scratch, force, (size_t)products * PLANE_DOFS);
  for (int point = 0; point < ELEMENT_POINTS; point++) {
    double strain[PLANE_DOFS][STRAINS];
    shapes[point] = gauss_shapes(plate, point);
    plane_strains(plate, shapes + point, strain);
    for (int i = 0; i < PLANE_DOFS; i++) {
      memcpy(of_dofs[i] + point * STRAINS, strain[i], sizeof strain[i]);
    }
  }
  for (int element = 0; element < plate_elements(plate); element++) {
    for (int point = 0; point < ELEMENT_POINTS; point++) {
      product_strains(own, element, shapes + point, of_products + point * STRAINS, WIDTH);
    }
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, products, products, WIDTH, 1, of_products,
                WIDTH, of_products, WIDTH, 1, own->stretch->quartic, products);
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, PLANE_DOFS, products, WIDTH, 1, of_dofs[0],
                WIDTH, of_products, WIDTH, 0, force, products);
    for (int local = 0; local < PLANE_DOFS; local++) {
      const int row = plane_row(own->plane, element, local);
      if (row < 0) continue;
      cblas_daxpy(products, 1, force + local * products, 1, own->force + row, own->plane->rows);
    }
  }
  return true;
}

// The matrix stands in for its own mass, so that the factor's shift only scales it.
static bool solve_plane(const Stretching *own) {
  const Sparse *stiffness = &own->plane->stiffness;
  const int count = (int)(own->products + own->size);
  Factor *factor = NULL;
  for (ptrdiff_t i = 0; i < own->size; i++) {
    vector_to_dense(own->plane->slider + i, stiffness->size,
                    own->force + (own->products + i) * stiffness->size);
  }
  memcpy(own->motion, own->force, (size_t)count * (size_t)stiffness->size * sizeof(double));
  bool solved = make_factor(stiffness, stiffness, &factor, own->scratch->error);
  if (solved) solved = solve_vectors(factor, own->motion, count, own->scratch->error);
  release_factor(factor);
  return solved;
}

// With C = W K^-1 W' and U = W K^-1 F: the edge's stiffness is C^-1 less the springs, G is -C^-1 U,
// and A is A0 - F' K^-1 F - U' G.
static bool condense_to_edge(const Stretching *own) {
  Stretch *stretch = own->stretch;
  const int products = (int)own->products;
  const int size = (int)own->size;
  const int rows = own->plane->rows;
  const int count = products + size;
  const ptrdiff_t first = 2 * (ptrdiff_t)own->plane->first;
  double *work, *solved;
  NEW(own->scratch, work, (size_t)count * (size_t)count);
  NEW(own->scratch, solved, (size_t)size * (size_t)count);
  cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, count, count, rows, 1, own->force, rows,
              own->motion, rows, 0, work, count);
  double *moved = work + products * count;
  for (ptrdiff_t r = 0; r < size; r++) {
    memcpy(solved + r * count, moved + r * count, (size_t)products * sizeof *solved);
    solved[r * count + products + r] = 1;
  }
  if (size &&
      LAPACKE_dposv(LAPACK_ROW_MAJOR, 'L', size, count, moved + products, count, solved, count)) {
    return REFUSE_AT(
        &own->reduction->spec->json, own->plane->part->plate->node,
        "its mesh cannot move the clamps' sliders apart; use more elements, or fewer \"sliders\"");
  }

  for (ptrdiff_t r = 0; r < size; r++) {
    double *edge = stretch->edge + (first + r) * 2 * stretch->sliders + first;
    memcpy(edge, solved + r * count + products, (size_t)size * sizeof *edge);
    edge[r] -= own->plane->spring;
    cblas_daxpy(products, -1, solved + r * count, 1, stretch->drag + (first + r) * products, 1);
    cblas_dger(CblasRowMajor, products, products, 1, moved + r * count, 1, solved + r * count, 1,
               stretch->quartic, products);
  }
  for (ptrdiff_t k = 0; k < products; k++) {
    cblas_daxpy(products, -1, work + k * count, 1, stretch->quartic + k * products, 1);
  }
  return true;
}

static bool add_plate(Arena *scratch, const Reduction *reduction, const Plane *plane,
                      Stretch *stretch) {
  Stretching own = {scratch,
                    reduction,
                    stretch,
                    plane,
                    PRODUCTS(stretch->coordinates),
                    2 * (ptrdiff_t)(plane->end - plane->first),
                    NULL,
                    NULL};
  const size_t numbers = (size_t)(own.products + own.size) * (size_t)plane->rows;
  NEW(scratch, own.force, numbers);
  NEW(scratch, own.motion, numbers);
  TRY(integrate(&own));
  TRY(solve_plane(&own));
  return condense_to_edge(&own);
}

static bool add_plates(Arena *arena, Arena *scratch, const Reduction *reduction, Stretch *stretch) {
  const Structure *structure = &reduction->structure;
  Plane *plane;
  int planes = 0;
  NEW(scratch, plane, (size_t)structure->parts);
  for (const Part *part = structure->part; part < structure->part + structure->parts; part++) {
    if (!part->plate || !plate_stretches(part->plate->node)) continue;
    TRY(make_plane(scratch, reduction, part, stretch->sliders, stretch->clamp, plane + planes));
    stretch->sliders = plane[planes++].end;
  }
  for (int c = 0; c < reduction->spec->membrane.clamps; c++) {
    if (stretch->clamp[c].end) continue;
    return REFUSE_AT(structure->json, reduction->spec->membrane.clamp[c].node,
                     "its plate does not stretch, so nothing would pull on it");
  }

  const size_t products = PRODUCTS((size_t)stretch->coordinates);
  const size_t size = 2 * (size_t)stretch->sliders;
  NEW(arena, stretch->quartic, products * products);
  NEW(arena, stretch->drag, size * products);
  NEW(arena, stretch->edge, size * size);
  for (int p = 0; p < planes; p++) TRY(add_plate(scratch, reduction, plane + p, stretch));
  return true;
}

bool condense_stretch(Arena *arena, const Reduction *reduction, Richness richness) {
  Stretch *stretch;
  NEW(arena, stretch, 1);
  NEW(arena, stretch->clamp, (size_t)reduction->spec->membrane.clamps);
  TRY(choose_modes(arena, reduction, richness, stretch));
  reduction->condensed->stretch = stretch;
  Arena scratch = {.error = arena->error};
  const bool added = add_plates(arena, &scratch, reduction, stretch);
  arena_release(&scratch);
  return added;
}
