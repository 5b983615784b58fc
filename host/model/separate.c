// The parts are joined only by joints, yet a vector may move several: a repeated mode of equal
// parts, a rigid-body mode, or the residual vector of a joint between two.
#include <cblas.h>
#include <math.h>
#include <string.h>

#include "host/model/normal.h"
#include "host/model/reduce.h"

#define LEAST_SHARE 1e-14  // of a vector's energy: a part with less has only rounding

// Twice the strain energy, with some of the kinetic for the rigid-body modes.
static double energy_of(const Structure *structure, double shift, const double *x, double *work) {
  sparse_multiply(&structure->stiffness, x, work);
  const double strain = cblas_ddot(structure->mass.size, x, 1, work, 1);
  sparse_multiply(&structure->mass, x, work);
  return fabs(strain) + shift * cblas_ddot(structure->mass.size, x, 1, work, 1);
}

static bool find_part_modes(Arena *arena, const Reduction *reduction, const Part *part,
                            Modes *modes) {
  const Structure *structure = &reduction->structure;
  const Modes *all = &reduction->modes;
  const bool elastic = all->rigid < all->basis.count - all->massless;
  const double shift = elastic ? all->eigenvalue[all->rigid] : 1;
  Basis own = {all->basis.size, 0, NULL};
  double *work;
  NEW(arena, own.vector, (size_t)all->basis.count * (size_t)own.size);
  NEW(arena, work, (size_t)own.size);
  for (int i = 0; i < all->basis.count; i++) {
    const double *whole = basis_vector(&all->basis, i);
    double *x = basis_vector(&own, own.count);
    for (const int *row = structure->row_of + part->first;
         row < structure->row_of + part->first + part->dofs; row++) {
      if (*row >= 0) x[*row] = whole[*row];
    }
    own.count += energy_of(structure, shift, x, work) >
                 LEAST_SHARE * energy_of(structure, shift, whole, work);
  }
  return own.count == 0 || ritz_modes(arena, &structure->stiffness, &structure->mass, own, modes);
}

// Takes the lowest mode that any part has left, and returns that part.
static int take_lowest(const Modes *own, int parts, int *taken, Modes *all) {
  int lowest = -1;
  for (int p = 0; p < parts; p++) {
    if (taken[p] == own[p].basis.count) continue;
    if (lowest < 0 || own[p].eigenvalue[taken[p]] < own[lowest].eigenvalue[taken[lowest]]) {
      lowest = p;
    }
  }
  all->eigenvalue[all->basis.count] = own[lowest].eigenvalue[taken[lowest]];
  add_modes(&all->basis,
            &(Basis){all->basis.size, 1, basis_vector(&own[lowest].basis, taken[lowest])}, 1);
  taken[lowest]++;
  return lowest;
}

bool separate_parts(Arena *arena, Arena *scratch, Reduction *reduction) {
  const Structure *structure = &reduction->structure;
  Condensed *model = reduction->condensed;
  Modes all = {.basis.size = reduction->modes.basis.size};
  Modes *own;
  int *taken;
  int count = 0;
  model->parts = structure->parts;
  NEW(arena, model->part_name, (size_t)model->parts);
  NEW(scratch, own, (size_t)model->parts);
  NEW(scratch, taken, (size_t)model->parts);
  for (int p = 0; p < model->parts; p++) {
    model->part_name[p] = structure->part[p].name ? structure->part[p].name : "structure";
    TRY(find_part_modes(scratch, reduction, structure->part + p, own + p));
    count += own[p].basis.count;
    all.rigid += own[p].rigid;
    all.massless += own[p].massless;
  }
  NEW(arena, model->part_of, (size_t)count);
  NEW(scratch, all.eigenvalue, (size_t)count);
  NEW(scratch, all.basis.vector, (size_t)count * (size_t)all.basis.size);
  for (int i = 0; i < count; i++) model->part_of[i] = take_lowest(own, model->parts, taken, &all);
  reduction->modes = all;
  return true;
}
