#include "host/analysis/sectors.h"

bool add_amplification_columns(Arena *arena, Solver *solver) {
  solver->compares_tuned = solver->problem->spec->wheel.mistuning.node;
  if (!solver->compares_tuned) return true;
  return add_probe_columns(arena, solver->table + TABLE_CASES, solver->problem,
                           "sector amplification");
}

static const double *tuned_status(const Solver *solver, const Case *own) {
  return own->twin->row + solver->table[TABLE_CASES].status_column;
}

ssw_status compared_status(const Solver *solver, const Case *own, ssw_status status) {
  return own->twin ? worse(status, (ssw_status)*tuned_status(solver, own)) : status;
}

void put_amplification(const Solver *solver, const Case *own, int worst, double result, int column,
                       Buffer *row) {
  const int sector = worst / solver->problem->spec->probes;
  put_value(row, sector);
  put_value(row, own->twin ? result / tuned_status(solver, own)[column] : NAN);
}
