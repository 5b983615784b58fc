#include "host/study/audit.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "host/analysis/response.h"
#include "host/base/file.h"
#include "host/base/number.h"
#include "host/model/wheel.h"
#include "host/results/folder.h"
#include "host/results/stored_rows.h"
#include "host/results/warnings.h"
// The audit is four times as accurate as the run, within what time stepping reaches quickly.
#define TOLERANCE_SHARE 0.25
#define FINEST_TOLERANCE 1e-4
// For a run with fixed steps or harmonics: the audit's own tolerance, and the one that it assumes.
#define OWN_TOLERANCE 1e-3
#define ASSUMED_TOLERANCE 0.01

static double audit_tolerance(const Spec *spec) {
  const double tolerance = spec->analysis.tolerance;
  return tolerance ? fmax(FINEST_TOLERANCE, TOLERANCE_SHARE * tolerance) : OWN_TOLERANCE;
}

bool begin_audit(const Study *study, DesignSource source, int count, Audit *audit, Error *error) {
  const Spec *spec = &study->spec;
  const AuditablePoints *auditable = &study->solver.auditable;
  const cJSON *model = member(spec->json.root, "model");
  const double points =
      (double)shard_size(source.shard, source.design->cases) * auditable->per_case;
  *audit = (Audit){.study = study, .source = source, .count = (long long)fmin(count, points)};
  audit->table = forced_point_table(&study->problem);
  if (count == 0) return true;

  if (auditable->refusal) return REFUSE(error, "--audit %s", auditable->refusal);
  const bool needs_frequencies = member(model, "frf") || has_loss_factor(spec);
  if (needs_frequencies && strcmp(auditable->method, "steady") == 0) {
    return REFUSE(error,
                  "--audit needs time stepping, which cannot take a loss_factor or measured FRFs");
  }
  if (is_sector(spec) && strcmp(auditable->method, "steady") == 0) {
    return check_wheel_ports(spec, &study->problem.model, "--audit", true);
  }
  return true;
}

// The run's listed points are cut into `count` equal stretches, and one is drawn from each.
static long double drawn_point(const Audit *audit, long double points, long long stretch) {
  const long double first = floorl(points * stretch / audit->count);
  const long double end = floorl(points * (stretch + 1) / audit->count);
  return first +
         floorl((end - first) * (long double)(scramble((uint64_t)stretch) >> 11) * 0x1p-53L);
}

void sample_chunk(Audit *audit, const Chunk *chunk) {
  if (audit->count == 0) return;
  const Solver *solver = &audit->study->solver;
  const Shard shard = audit->source.shard;
  const int each = solver->auditable.per_case;
  const long double points = (long double)shard_size(shard, audit->source.design->cases) * each;
  const long long first_stretch = (long long)(chunk->first * (each / points) * audit->count);
  for (long long stretch = first_stretch; stretch < audit->count; stretch++) {
    const long double point = drawn_point(audit, points, stretch);
    const long long position = (long long)(point / each);
    if (position >= chunk->first + chunk->count) return;
    solver->auditable.append(solver, chunk->rows, shard_case(shard, position),
                             (int)fmodl(point, each), &audit->sampled);
  }
}

bool sample_folder(Audit *audit, Arena *arena, const char *folder, bool *stored) {
  const Solver *solver = &audit->study->solver;
  const Shard shard = audit->source.shard;
  const int each = solver->auditable.per_case;
  const long double points = (long double)shard_size(shard, audit->source.design->cases) * each;
  StoredRows tables = {0};
  *stored = true;
  if (audit->count == 0) return true;
  bool read = open_stored_rows(arena, folder, solver->table, &tables, stored);
  *stored =
      read && *stored && (!solver->table[TABLE_POINTS].columns || tables.reader[TABLE_POINTS].file);
  if (*stored) audit->sampled.size = 0;
  for (long long stretch = 0; read && *stored && stretch < audit->count; stretch++) {
    const long double point = drawn_point(audit, points, stretch);
    const long long index = shard_case(shard, (long long)(point / each));
    Buffer rows[TABLES] = {0};
    read = fetch_case(&tables, index, index, rows);
    if (read) {
      solver->auditable.append(solver, rows, index, (int)fmodl(point, each), &audit->sampled);
    }
    release_rows(rows);
  }
  close_stored_rows(&tables);
  return read;
}

static void fill_sampled(const void *context, long long position, Case *own) {
  const Audit *audit = context;
  const Table *table = &audit->table;
  const double *row = row_at_index(table, &audit->sampled, (size_t)position);
  own->index = position;
  own->hz = row + table->status_column - 1;
  own->frequencies = 1;
  memcpy(own->parameters, row + 1, (size_t)audit->study->spec.parameters.count * sizeof *row);
}

Source sampled_source(const Audit *audit) {
  return (Source){0, (long long)row_count(&audit->table, &audit->sampled), fill_sampled, audit};
}

cJSON *sweep_with_analysis(const Spec *spec, cJSON *analysis) {
  static const char *const goals[] = {"minimise", "maximise"};  // whose columns it may lack
  cJSON *root = cJSON_Duplicate(spec->json.root, true);
  const cJSON *diameter = member(spec->analysis.node, "nodal_diameter");
  const cJSON *order = diameter ? diameter : member(spec->analysis.node, "engine_order");
  if (order && !member(analysis, "engine_order")) {
    cJSON_AddItemToObject(analysis, "engine_order", cJSON_Duplicate(order, true));
  }
  cJSON_DeleteItemFromObjectCaseSensitive(root, "output");
  for (int i = 0; spec->design.type != DESIGN_OPTIMISE && i < COUNT_OF(goals); i++) {
    cJSON_DeleteItemFromObjectCaseSensitive(member(root, "design"), goals[i]);
  }
  if (!root || !cJSON_ReplaceItemInObjectCaseSensitive(root, "analysis", analysis)) {
    cJSON_Delete(analysis);
  }
  return root;
}

static bool is_transient(const Audit *audit) {
  return audit->study->spec.analysis.type == ANALYSIS_TRANSIENT;
}

// By the other of Ren's algorithms, where the laws allow.
static cJSON *other_transient(const Spec *spec) {
  cJSON *analysis = cJSON_Duplicate(spec->analysis.node, true);
  static const char *const replaced[] = {"method", "step", "tolerance", "ring_down"};
  for (int i = 0; i < COUNT_OF(replaced); i++) {
    cJSON_DeleteItemFromObjectCaseSensitive(analysis, replaced[i]);
  }
  cJSON_AddStringToObject(analysis, "method",
                          spec->analysis.iterate && !(spec->traits & LAW_RATE) ? "two" : "one");
  return analysis;
}

// The sweep with the checking analysis. Its band, or else a sampled frequency, sizes the basis.
static cJSON *other_method(const Audit *audit) {
  const Spec *spec = &audit->study->spec;
  const double hz = audit->sampled.size
                        ? ((const double *)audit->sampled.data)[audit->table.status_column - 1]
                        : 1;
  cJSON *analysis = is_transient(audit) ? other_transient(spec) : cJSON_CreateObject();
  const cJSON *band = member(spec->analysis.node, "frequency_hz");
  cJSON_AddNumberToObject(analysis, "tolerance", audit_tolerance(spec));
  if (!is_transient(audit)) {
    cJSON_AddStringToObject(analysis, "type", audit->study->solver.auditable.method);
    cJSON_AddItemToObject(analysis, "frequency_hz",
                          band ? cJSON_Duplicate(band, true) : cJSON_CreateNumber(hz));
    cJSON_AddFalseToObject(analysis, "refine_peak");
  }
  return sweep_with_analysis(spec, analysis);
}

// The columns of a probe's amplitude and first harmonic are the same in both analyses' points.
static const double *probe_values(const Table *table, const double *row, int probe) {
  return row + table->status_column + 2 + PROBE_COLUMNS * (ptrdiff_t)probe;
}

static double point_difference(const Table *table, int probes, const double *row,
                               const double *other) {
  double worst = 0;
  for (int p = 0; p < probes; p++) {
    const double *a = probe_values(table, row, p);
    const double *b = probe_values(table, other, p);
    if (isnan(a[0]) || isnan(b[0])) return NAN;
    if (b[0] > 0) {
      worst = fmax(worst, fmax(fabs(a[0] - b[0]) / b[0],
                               fabs(a[1] - b[1]) / fmax(b[1], FIRST_HARMONIC_FLOOR * b[0])));
    }
  }
  return worst;
}

static bool same_point(const Table *table, const double *a, const double *b) {
  return a[0] == b[0] && a[table->status_column - 1] == b[table->status_column - 1];
}

// Where a point has several solutions, time stepping finds one of them: the nearest pair is
// compared.
static void compare(const Audit *audit, const Table *other_table, const Buffer *others,
                    Buffer *rows) {
  const Table *table = &audit->table;
  const int probes = audit->study->spec.probes;
  const size_t count = row_count(table, &audit->sampled);
  const size_t other_count = row_count(other_table, others);
  for (size_t first = 0, o = 0; o < other_count && first < count;) {
    const double *row = row_at_index(table, &audit->sampled, first);
    const double *other = row_at_index(other_table, others, o);
    for (const double *lead = row;
         first < count && same_point(table, lead, row_at_index(table, &audit->sampled, first));
         first++) {
      for (; o < other_count && *row_at_index(other_table, others, o) == (double)first; o++) {
        const double *a = row_at_index(table, &audit->sampled, first);
        const double *b = row_at_index(other_table, others, o);
        if (!(point_difference(table, probes, row, other) <=
              point_difference(table, probes, a, b))) {
          row = a;
          other = b;
        }
      }
    }

    // The pair's row: each probe's amplitude and first harmonic, by both methods.
    for (int c = 0; c < table->status_column; c++) put_value(rows, row[c]);
    put_value(rows, worse((ssw_status)row[table->status_column],
                          (ssw_status)other[table->status_column]));
    put_value(rows, point_difference(table, probes, row, other));
    for (int p = 0; p < probes; p++) {
      for (int column = 0; column < 2; column++) {
        put_value(rows, probe_values(table, row, p)[column]);
        put_value(rows, probe_values(table, other, p)[column]);
      }
    }
  }
}

static void describe(const Audit *audit, const Study *other, const Table *table, const Buffer *rows,
                     cJSON *record, Buffer *summary) {
  const Spec *spec = &audit->study->spec;
  const double tolerance = spec->analysis.tolerance ? spec->analysis.tolerance : ASSUMED_TOLERANCE;
  const double *worst = NULL;
  size_t compared = 0;
  size_t beyond = 0;
  for (size_t r = 0; r < row_count(table, rows); r++) {
    const double *row = row_at_index(table, rows, r);
    const double difference = row[table->status_column + 1];
    if (row[table->status_column] != SSW_STATUS_OK) continue;
    compared++;
    beyond += difference > tolerance + audit_tolerance(spec);
    if (!worst || difference > worst[table->status_column + 1]) worst = row;
  }
  buffer_print(
      summary,
      "Audit by %s on %d coordinates (the run had %d): %zu of %zu points were ok by both methods",
      text_member(other->spec.analysis.node, "type", ""), other->problem.system.modes,
      audit->study->problem.system.modes, compared, row_count(table, rows));
  if (!worst) {
    if (rows->size) warn(record, "audit", "the audit could compare none of its points.");
    return buffer_print(summary, ".\n");
  }
  char place[64] = "";
  if (!is_transient(audit)) {
    snprintf(place, sizeof place, " at %.6g Hz", worst[table->status_column - 1]);
  }
  const double allowed = 100 * (tolerance + audit_tolerance(spec));
  const double largest = 100 * worst[table->status_column + 1];
  buffer_print(
      summary,
      ".\n  The largest difference is %.2g %%, in case %.0f%s; %zu differ by more than %.2g %%.\n",
      largest, worst[0], place, beyond, allowed);
  if (beyond) {
    warn(record, "audit",
         "the audit failed at %zu of %zu points, by up to %.2g %%. Keep more modes, or refine the "
         "analysis.",
         beyond, compared, largest);
  }
}

static bool report(Arena *arena, const Audit *audit, const Study *other, const Buffer *others,
                   const char *folder, cJSON *record, Buffer *summary) {
  const Problem *problem = &audit->study->problem;
  Table table = {0};
  TRY(begin_table(arena, &table, problem));
  TRY(add_columns(arena, &table, NULL, "frequency_hz status difference"));
  TRY(add_probe_columns(
      arena, &table, problem,
      is_transient(audit) ? "max audit_max rms audit_rms" : "amp audit_amp h1 audit_h1"));
  const char *path = path_in(arena, folder ? folder : "", "audit.csv");
  Buffer rows = {0};
  Buffer text = {0};
  compare(audit, is_transient(audit) ? &audit->table : other->solver.table + TABLE_POINTS, others,
          &rows);
  describe(audit, other, &table, &rows, record, summary);
  format_csv_header(&table, &text);
  format_csv_rows(&table, (const double *)rows.data, row_count(&table, &rows), &text);
  bool succeeded = false;
  if (!path) goto done;
  if (!buffer_check(&rows, arena->error)) goto done;
  if (!buffer_check(&text, arena->error)) goto done;
  if (folder) {
    if (!write_file(path, text.data, text.size, arena->error)) goto done;
  }
  succeeded = true;

done:
  buffer_release(&rows);
  buffer_release(&text);
  return succeeded;
}

bool finish_audit(Audit *audit, const Schedule *schedule, const char *folder, cJSON *record,
                  Buffer *summary, Error *error) {
  if (audit->count == 0) return true;
  const Json json = {audit->study->spec.json.path, other_method(audit), error,
                     audit->study->spec.json.attached};
  const Source source = sampled_source(audit);
  Study other = {0};
  Schedule again = {
      .solver = &other.solver, .hardware = schedule->hardware, .stop = schedule->stop};
  Buffer rows[TABLES] = {0};
  bool succeeded = false;
  if (!buffer_check(&audit->sampled, error)) goto done;
  if (!json.root) {
    set_error(error, SSW_FAILED, "out of memory");
    goto done;
  }
  if (!prepare_study(&json, (Richness){audit->study->richness.doublings + 1, true, false},
                     &other)) {
    goto done;
  }
  if (!gather_rows(&again, &source, rows, error)) goto done;
  for (long long i = 0; is_transient(audit) && i < source.end; i++) {
    other.solver.auditable.append(&other.solver, rows, i, 0, rows + TABLE_POINTS);
  }
  if (!buffer_check(rows + TABLE_POINTS, error)) goto done;
  if (!report(&other.arena, audit, &other, rows + TABLE_POINTS, folder, record, summary)) goto done;
  succeeded = true;

done:
  release_rows(rows);
  release_study(&other);
  cJSON_Delete(json.root);
  return succeeded;
}
