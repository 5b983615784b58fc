// The stiffness that mistuning scales.
//
// An exported sector no longer has its blade's own matrix. But the blade's motion x against its
// root stores the energy (K x)' inverse(K_bb) (K x), over the rows b that are free when it is
// cantilevered. Scaling that scales the square of every cantilever frequency, and strains no root.
#include <cblas.h>
#include <string.h>

#include "host/model/wheel.h"

static bool mark_node_set(InterfaceFinder *finder, const cJSON *name, bool *marked) {
  const NodeIndex *index;
  const NodeSet *set;
  TRY(find_named_set(finder, name, &index, &set));
  for (const SetMember *item = set->member; item < set->member + set->count; item++) {
    const MeshBody *body = index->mesh->body + item->body;
    const MeshNode *node = find_mesh_node(body, item->number);
    NodeRows rows;
    if (!node) {
      return REFUSE_AT(finder->structure->json, name, "its node %d is not in the mesh",
                       item->number);
    }
    find_mesh_node_dofs(index, body, node, &rows);
    for (int i = 0; i < 2 * 3; i++) {
      if (rows.row[i / 3][i % 3] >= 0) marked[rows.row[i / 3][i % 3]] = true;
    }
  }
  return true;
}

static bool mark_dofs(const Structure *structure, const cJSON *list, bool *marked) {
  FOR_EACH(node, list) {
    int dof;
    TRY(find_dof(structure, NULL, node, &dof));
    if (dof >= structure->dofs) return REFUSE_AT(structure->json, node, "must be of this sector");
    if (structure->row_of[dof] >= 0) marked[structure->row_of[dof]] = true;
  }
  return true;
}

// No set has the nodes inside elements. They belong to the blade if their element does.
static void mark_inner_rows(const Structure *structure, bool *marked) {
  const Sparse *stiffness = &structure->stiffness;
  for (const Part *part = structure->part; part < structure->part + structure->parts; part++) {
    for (int dof = part->first + part->outer_dofs; dof < part->first + part->dofs; dof++) {
      const int row = structure->row_of[dof];
      if (row < 0) continue;
      for (int e = stiffness->start[row]; e < stiffness->start[row + 1]; e++) {
        marked[row] = marked[row] || (marked[stiffness->row[e]] && stiffness->value[e] != 0);
      }
    }
  }
}

// Sets each of the structure's rows' number in the blade, or -1.
static bool number_blade(InterfaceFinder *finder, const cJSON *blade, int **row_of, int *rows) {
  const Structure *structure = finder->structure;
  bool *marked;
  NEW(finder->arena, marked, (size_t)structure->mass.size);
  NEW(finder->arena, *row_of, (size_t)structure->mass.size);
  TRY(cJSON_IsString(blade) ? mark_node_set(finder, blade, marked)
                            : mark_dofs(structure, blade, marked));
  mark_inner_rows(structure, marked);
  *rows = 0;
  for (int r = 0; r < structure->mass.size; r++) (*row_of)[r] = marked[r] ? (*rows)++ : -1;
  if (*rows == 0) return REFUSE_AT(structure->json, blade, "has no DOF that moves");
  return true;
}

static bool cantilever(Arena *arena, const Sparse *whole, const int *row_of, int rows,
                       Sparse *own) {
  Buffer entries = {0};
  append_entries(&entries, whole, 1, row_of);
  const bool made = sparse_from_entries(arena, &entries, rows, own);
  buffer_release(&entries);
  return made;
}

static bool project_blade(Arena *arena, InterfaceFinder *finder, const cJSON *blade,
                          const Basis *basis, Factor **factor, double **projected) {
  const Structure *structure = finder->structure;
  Arena *scratch = finder->arena;
  Basis root = {.count = basis->count};  // of the energy: R'^-1 K x, with K_bb = R'R
  Sparse stiffness, mass;
  double *force;
  int *row_of;
  TRY(number_blade(finder, blade, &row_of, &root.size));
  TRY(cantilever(scratch, &structure->stiffness, row_of, root.size, &stiffness));
  TRY(cantilever(scratch, &structure->mass, row_of, root.size, &mass));
  TRY(make_factor(&stiffness, &mass, factor, arena->error));
  NEW(scratch, root.vector, (size_t)root.size * (size_t)root.count);
  NEW(scratch, force, (size_t)basis->size);
  for (int i = 0; i < basis->count; i++) {
    sparse_multiply(&structure->stiffness, basis_vector(basis, i), force);
    for (int r = 0; r < basis->size; r++) {
      if (row_of[r] >= 0) basis_vector(&root, i)[row_of[r]] = force[r];
    }
    TRY(solve_forward(*factor, basis_vector(&root, i), arena->error));
  }
  NEW(arena, *projected, (size_t)root.count * (size_t)root.count);
  cblas_dgemm(CblasColMajor, CblasTrans, CblasNoTrans, root.count, root.count, root.size, 1,
              root.vector, root.size, root.vector, root.size, 0, *projected, root.count);
  return true;
}

bool project_mistuning(Arena *arena, InterfaceFinder *finder, const Spec *spec, const Basis *basis,
                       double **projected) {
  const Structure *structure = finder->structure;
  const cJSON *blade = member(spec->wheel.mistuning.node, "blade");
  Factor *factor = NULL;
  if (!blade) {
    return project_matrix(arena,
                          structure->mistuned.size ? &structure->mistuned : &structure->stiffness,
                          basis, projected);
  }
  const bool made = project_blade(arena, finder, blade, basis, &factor, projected);
  release_factor(factor);
  return made;
}
