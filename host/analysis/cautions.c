#include "host/analysis/cautions.h"

static bool has_cautions(const Problem *problem) { return problem->spec->traits & LAW_FOLDS; }

bool add_caution_table(Arena *arena, Solver *solver) {
  Table *table = solver->table + TABLE_CAUTIONS;
  if (!has_cautions(solver->problem)) return true;
  TRY(begin_table(arena, table, solver->problem));
  return add_columns(arena, table, NULL, "frequency_hz " CAUTION_COLUMNS);
}

bool add_caution(Batch *batch, Case *own, Caution caution) {
  if (!has_cautions(batch->solver->problem)) return true;
  GROW(&batch->arena, own->caution, (size_t)own->cautions);
  own->caution[own->cautions++] = caution;
  return true;
}

void write_cautions(const Problem *problem, const Case *own, Buffer *rows) {
  for (int i = 0; i < own->cautions; i++) {
    const Caution *caution = own->caution + i;
    begin_row(rows, problem, own);
    put_value(rows, caution->hz);
    for (CautionKind kind = 0; kind < CAUTION_KINDS; kind++) {
      put_value(rows, kind == caution->kind ? caution->value : NAN);
    }
  }
}
