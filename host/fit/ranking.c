#include "host/fit/ranking.h"

#include <math.h>
#include <stdlib.h>

#define ROUNDING_RESIDUAL 1e-6  // the search itself leaves about this much
// Scores nearer than this mean odds of under three to one, which is no evidence for either law.
#define TIE 2

// Schwarz's criterion, so that another unknown has to earn its place.
static double score(const RankedLaw *law) {
  const Search *search = law->search;
  return 2 * search->rows * log(search->rms + ROUNDING_RESIDUAL) +
         search->unknowns * log(search->rows);
}

static int by_score(const void *a, const void *b) {
  return (score(a) > score(b)) - (score(a) < score(b));
}

// Fewer unknowns first, and then the order of the table of laws, which begins with the plainest.
static int by_simplicity(const void *first, const void *second) {
  const RankedLaw *a = first;
  const RankedLaw *b = second;
  const int more_unknowns = a->search->unknowns - b->search->unknowns;
  return more_unknowns ? more_unknowns : a->law - b->law;
}

int rank_laws(RankedLaw *laws, int count) {
  int leading = 0;
  qsort(laws, (size_t)count, sizeof *laws, by_score);
  for (int first = 0, end = 0; first < count; first = end) {
    while (end < count && score(laws + end) <= score(laws + first) + TIE) end++;
    qsort(laws + first, (size_t)(end - first), sizeof *laws, by_simplicity);
    if (first == 0) leading = end;
  }
  return leading;
}
