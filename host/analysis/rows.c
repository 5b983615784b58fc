#include "host/analysis/rows.h"

#include <string.h>

static bool add_column(Arena *arena, Table *table, const char *name) {
  TRY(name);
  GROW(arena, table->names, (size_t)table->columns);
  if (table->columns == 0) table->status_column = -1;
  if (strcmp(name, "status") == 0) table->status_column = table->columns;
  table->names[table->columns++] = name;
  return true;
}

bool add_columns(Arena *arena, Table *table, const char *prefix, const char *suffixes) {
  while (*suffixes) {
    const int length = (int)strcspn(suffixes, " ");
    TRY(add_column(
        arena, table,
        arena_print(arena, "%s%s%.*s", prefix ? prefix : "", prefix ? "_" : "", length, suffixes)));
    suffixes += length + (suffixes[length] == ' ');
  }
  return true;
}

bool add_probe_columns(Arena *arena, Table *table, const Problem *problem, const char *suffixes) {
  for (int p = 0; p < problem->spec->probes; p++) {
    TRY(add_columns(arena, table, problem->spec->probe[p].name, suffixes));
  }
  return true;
}

bool add_joint_columns(Arena *arena, Table *table, const Problem *problem, const char *suffixes) {
  for (int j = 0; j < problem->joints; j++) {
    TRY(add_columns(arena, table, problem->joint[j].name, suffixes));
  }
  return true;
}

bool begin_table(Arena *arena, Table *table, const Problem *problem) {
  TRY(add_column(arena, table, "case"));
  for (int p = 0; p < problem->spec->parameters.count; p++) {
    TRY(add_column(arena, table, problem->spec->parameters.names[p]));
  }
  return true;
}

void begin_row(Buffer *rows, const Problem *problem, const Case *own) {
  put_value(rows, (double)own->index);
  for (int p = 0; p < problem->spec->parameters.count; p++) put_value(rows, own->parameters[p]);
}

void end_row(Buffer *rows, const Table *table) {
  while (!rows->failed && rows->size / sizeof(double) % (size_t)table->columns) {
    put_value(rows, NAN);
  }
}

// The curves are what a static analysis is for, so by default it writes them all.
bool wants_waveform(const Problem *problem, const Case *own) {
  const Spec *spec = problem->spec;
  if (spec->analysis.type == ANALYSIS_STATIC &&
      !member(member(spec->json.root, "output"), "waveforms")) {
    return true;
  }
  return is_listed_case(spec->output.waveforms, spec->output.waveform_count, own->index);
}

bool add_waveform_table(Arena *arena, Solver *solver) {
  static const char *const contact[MAX_DIRECTIONS] = {"normal_motion normal_force", "motion force",
                                                      "second_motion second_force"};
  const Problem *problem = solver->problem;
  const Spec *spec = problem->spec;
  Table *table = solver->table + TABLE_WAVEFORMS;
  if (!spec->output.waveform_count && !wants_waveform(problem, &(Case){0})) return true;
  TRY(begin_table(arena, table, problem));
  TRY(add_columns(arena, table, NULL,
                  is_periodic(spec)                        ? "frequency_hz time"
                  : spec->analysis.type == ANALYSIS_STATIC ? "step factor"
                                                           : "time"));
  for (int p = 0; p < spec->probes; p++) TRY(add_column(arena, table, spec->probe[p].name));
  for (const Joint *joint = problem->joint; joint < problem->joint + problem->joints; joint++) {
    for (int d = 0; !joint->contact && d < joint->spec->directions; d++) {
      TRY(add_columns(arena, table, joint->name,
                      contact[joint->spec->directions > 1 ? d % MAX_DIRECTIONS : 1]));
    }
  }
  return true;
}

bool keep_waveform(Arena *arena, const System *system, const double *records, int count,
                   double step, Waveform *waveform) {
  *waveform = (Waveform){
      arena_copy(arena, records, (size_t)count * (size_t)(system->probes + 2 * system->terms),
                 sizeof *records),
      count, step};
  return waveform->records;
}

// The factor on a static analysis's loads at a step.
static double path_factor(const Spec *spec, int step) {
  const int each = (int)(spec->analysis.steps / (long long)spec->analysis.duration);
  const int leg = step ? (step - 1) / each : 0;
  for (const LoadSpec *load = spec->load; load < spec->load + spec->loads; load++) {
    const double *from = load->history ? load->history + 2 * (ptrdiff_t)leg : NULL;
    if (from) return from[1] + (from[3] - from[1]) * (step - leg * each) / each;
  }
  return NAN;
}

void write_waveform_rows(const Problem *problem, const Case *own, double hz,
                         const Waveform *waveform, Buffer *rows) {
  const System *system = &problem->system;
  const bool still = problem->spec->analysis.type == ANALYSIS_STATIC;
  const double *record = waveform->records;
  for (int r = 0; r < waveform->count; r++, record += system->probes + 2 * system->terms) {
    begin_row(rows, problem, own);
    if (still || is_periodic(problem->spec)) put_value(rows, still ? r : hz);
    put_value(rows, still ? path_factor(problem->spec, r) : r * waveform->step);
    for (int p = 0; p < problem->spec->probes; p++) put_value(rows, record[p]);
    for (const Joint *joint = problem->joint; joint < problem->joint + problem->joints; joint++) {
      for (int i = 0; !joint->contact && i < 2 * joint->spec->directions; i++) {
        put_value(rows, record[system->probes + 2 * joint->term + i]);
      }
    }
  }
}
