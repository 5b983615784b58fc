// They come last, three to an element, and are coupled only to each other and its eight nodes. The
// end of a slender mesh can look like that, so they count only if a translation strains the
// structure less without them.
#include "host/model/inner_nodes.h"

#include <cblas.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { ELEMENT_INNER_DOFS = 3 * 3, ELEMENT_OUTER_DOFS = 8 * 3 };

// Whether the DOFs from `first` on are three whole nodes in a row, none of them fixed.
static bool is_triple(const Structure *structure, const Part *part, int first) {
  const long node = strtol(part->labels[first], NULL, 10);
  for (int i = 0; i < ELEMENT_INNER_DOFS; i++) {
    char label[32];
    snprintf(label, sizeof label, "%ld.%d", node + i / 3, i % 3 + 1);
    if (strcmp(label, part->labels[first + i]) != 0 ||
        structure->row_of[part->first + first + i] < 0) {
      return false;
    }
  }
  return true;
}

// Returns the count of the part's DOFs before the last triples that are coupled like inner nodes.
static int before_triples(const Structure *structure, const Part *part) {
  const Sparse *stiffness = &structure->stiffness;
  int outer = part->dofs;
  int reached = -1;  // the last row outside their own triples that the later triples are coupled to
  while (outer > ELEMENT_INNER_DOFS && is_triple(structure, part, outer - ELEMENT_INNER_DOFS)) {
    const int first = structure->row_of[part->first + outer - ELEMENT_INNER_DOFS];
    if (reached >= first) break;
    for (int c = first; c < first + ELEMENT_INNER_DOFS; c++) {
      if (stiffness->start[c + 1] - stiffness->start[c] > ELEMENT_INNER_DOFS + ELEMENT_OUTER_DOFS) {
        return outer;
      }
      for (int e = stiffness->start[c]; stiffness->row[e] < first; e++) {
        if (stiffness->row[e] > reached) reached = stiffness->row[e];
      }
    }
    outer -= ELEMENT_INNER_DOFS;
  }
  return outer;
}

static double translation_energy(const Structure *structure, const Part *part, int dofs,
                                 double *work) {
  const int rows = structure->stiffness.size;
  memset(work, 0, (size_t)rows * sizeof *work);
  for (int i = 0; i < dofs; i++) {
    const int row = structure->row_of[part->first + i];
    if (row >= 0) work[row] = 1;
  }
  sparse_multiply(&structure->stiffness, work, work + rows);
  return cblas_ddot(rows, work, 1, work + rows, 1);
}

bool find_inner_nodes(Arena *scratch, Structure *structure) {
  double *work;
  NEW(scratch, work, 2 * (size_t)structure->stiffness.size);
  for (Part *part = structure->part; part < structure->part + structure->parts; part++) {
    const int outer = part->labels ? before_triples(structure, part) : part->dofs;
    const bool strains_less =
        outer < part->dofs && translation_energy(structure, part, outer, work) <
                                  translation_energy(structure, part, part->dofs, work);
    part->outer_dofs = strains_less ? outer : part->dofs;
  }
  return true;
}
