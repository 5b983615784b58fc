// Which of several laws describes a record best, and which the record cannot tell from it.
#ifndef SSW_HOST_FIT_RANKING_H
#define SSW_HOST_FIT_RANKING_H

#include "host/fit/search.h"

typedef struct {
  int law;
  const Search *search;
} RankedLaw;

// Sorts them, best first. Returns how many at the front tie, the first included.
int rank_laws(RankedLaw *laws, int count);

#endif
