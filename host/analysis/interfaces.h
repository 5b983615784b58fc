// What the contacts of an interface did: the shares of its area that stuck, slipped and opened, and
// the table by contact.
#ifndef SSW_HOST_ANALYSIS_INTERFACES_H
#define SSW_HOST_ANALYSIS_INTERFACES_H

#include "host/analysis/rows.h"

// One contact over a cycle, or over a whole run.
typedef struct {
  double least_closure, most_closure;
  double slip;  // the amplitude of its tangential motion
  double energy;
} ContactMotion;

// A solution of any analysis. `read` is given a contact's first term.
typedef struct Solution Solution;
struct Solution {
  const Problem *problem;
  const Case *own;
  ContactMotion (*read)(const Solution *solution, int term);
  const void *found;  // the analysis's own
};

// For every interface of the problem.
bool add_share_columns(Arena *arena, Table *table, const Problem *problem);
void put_shares(const Solution *solution, Buffer *row);

bool add_contact_table(Arena *arena, Solver *solver);
// Does nothing unless the sweep has chosen the case. `hz` is NaN where there is no frequency.
void write_contact_rows(const Solution *solution, double hz, Buffer *rows);

#endif
