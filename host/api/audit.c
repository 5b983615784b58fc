#include "host/api/audit.h"

#include <math.h>
#include <string.h>

#include "host/analysis/rows.h"
#include "host/base/file.h"
#include "host/base/number.h"
#include "host/results/folder.h"

enum { RICHNESS = 2 };

static double audit_tolerance(const Spec *spec) {
  return spec->analysis.tolerance ? fmax(1e-4, spec->analysis.tolerance / 4) : 1e-3;
}

// A nonlinear mode has one point to audit in each case: its synthesised peak.
static bool is_modal(const Spec *spec) { return spec->analysis.type == ANALYSIS_NONLINEAR_MODE; }
static int points_per_case(const Spec *spec) {
  return is_modal(spec) ? 1 : spec->analysis.frequencies;
}

bool begin_audit(const Study *study, DesignSource source, int count, Audit *audit, Error *error) {
  const Spec *spec = &study->spec;
  const cJSON *model = member(spec->json.root, "model");
  const double points =
      (double)shard_size(source.shard, source.design->cases) * points_per_case(spec);
  *audit = (Audit){.study = study, .source = source, .count = (long long)fmin(count, points)};
  audit->table = study->solver.table[TABLE_POINTS];
  if (is_modal(spec)) {
    audit->table =
        (Table){spec->parameters.count + 4 + 4 * spec->probes, spec->parameters.count + 2, NULL};
  }
  if (count && is_modal(spec)) {
    if (spec->loads <= 1) {
      return REFUSE(error,
                    "--audit checks a nonlinear mode's forced peaks, so the sweep needs \"loads\"");
    }
    return true;
  }
  if (count && !is_periodic(spec)) {
    return REFUSE(error,
                  "--audit compares time stepping with harmonic balance, so it needs the analysis "
                  "\"steady\" or \"hhb\"");
  }
  if (count &&
      (member(model, "frf") || number_member(member(model, "damping"), "loss_factor", 0) > 0)) {
    return REFUSE(error,
                  "--audit needs time stepping, which cannot take a loss_factor or measured FRFs");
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

// Keeps the peak as a forced response's point would be written.
static void sample_peak(Audit *audit, const Chunk *chunk, long long position) {
  const Table *cases = audit->study->solver.table + TABLE_CASES;
  const int probes = audit->study->spec.probes;
  const double *row =
      (const double *)chunk->rows[TABLE_CASES].data + (position - chunk->first) * cases->columns;
  const double *peak = row + cases->columns - 2 * (ptrdiff_t)probes;
  if (isnan(peak[1])) return;
  for (int c = 0; c < cases->status_column; c++) put_value(&audit->sampled, row[c]);
  put_value(&audit->sampled, peak[1]);
  put_value(&audit->sampled, row[cases->status_column]);
  put_value(&audit->sampled, NAN);
  for (int i = 0; i < 4 * probes; i++) put_value(&audit->sampled, i % 4 ? NAN : peak[i / 2]);
}

void sample_chunk(Audit *audit, const Chunk *chunk) {
  const int each = points_per_case(&audit->study->spec);
  const AnalysisSpec *analysis = &audit->study->spec.analysis;
  const Table *table = &audit->table;
  const long double points =
      (long double)shard_size(audit->source.shard, audit->source.design->cases) * each;
  for (long long stretch = audit->count ? (long long)(chunk->first * (each / points) * audit->count)
                                        : 0;
       stretch < audit->count; stretch++) {
    const long double point = drawn_point(audit, points, stretch);
    const long long position = (long long)(point / each);
    if (position >= chunk->first + chunk->count) return;
    if (is_modal(&audit->study->spec)) {
      if (position >= chunk->first) sample_peak(audit, chunk, position);
      continue;
    }
    const double index = (double)shard_case(audit->source.shard, position);
    const double hz = analysis->hz[(int)fmodl(point, each)];
    const double *row = (const double *)chunk->rows[TABLE_POINTS].data;
    for (size_t r = row_count(table, chunk->rows + TABLE_POINTS); r > 0;
         r--, row += table->columns) {
      if (row[0] == index && row[table->status_column - 1] == hz) {
        buffer_append(&audit->sampled, row, (size_t)table->columns * sizeof *row);
      }
    }
  }
}

static const double *row_at_index(const Table *table, const Buffer *rows, size_t index) {
  return (const double *)rows->data + index * (size_t)table->columns;
}

// A case for each sampled row, at that row's frequency alone. It takes the row's number, to be
// matched with it.
static void fill_sampled(const void *context, long long position, Case *own) {
  const Audit *audit = context;
  const Table *table = &audit->table;
  const double *row = row_at_index(table, &audit->sampled, (size_t)position);
  own->index = position;
  own->hz = row + table->status_column - 1;
  own->frequencies = 1;
  memcpy(own->parameters, row + 1, (size_t)audit->study->spec.parameters.count * sizeof *row);
}

static cJSON *other_method(const Audit *audit) {
  const Spec *spec = &audit->study->spec;
  const double hz = audit->sampled.size
                        ? ((const double *)audit->sampled.data)[audit->table.status_column - 1]
                        : 1;
  cJSON *root = cJSON_Duplicate(spec->json.root, true);
  cJSON *analysis = cJSON_CreateObject();
  cJSON_AddStringToObject(analysis, "type", spec->analysis.type == ANALYSIS_HHB ? "steady" : "hhb");
  cJSON_AddItemToObject(analysis, "frequency_hz",
                        is_modal(spec)
                            ? cJSON_CreateNumber(hz)
                            : cJSON_Duplicate(member(spec->analysis.node, "frequency_hz"), true));
  cJSON_AddNumberToObject(analysis, "tolerance", audit_tolerance(spec));
  cJSON_AddFalseToObject(analysis, "refine_peak");
  cJSON_DeleteItemFromObjectCaseSensitive(root, "output");
  if (!root || !cJSON_ReplaceItemInObjectCaseSensitive(root, "analysis", analysis)) {
    cJSON_Delete(analysis);
  }
  return root;
}

// The columns of a probe's amplitude and first harmonic are the same in both analyses' points.
static const double *probe_values(const Table *table, const double *row, int probe) {
  return row + table->status_column + 2 + 4 * (ptrdiff_t)probe;
}

static double point_difference(const Table *table, int probes, const double *row,
                               const double *other) {
  double worst = 0;
  for (int p = 0; p < probes; p++) {
    const double *a = probe_values(table, row, p);
    const double *b = probe_values(table, other, p);
    if (isnan(a[0]) || isnan(b[0])) return NAN;
    if (b[0] > 0) {
      worst =
          fmax(worst, fmax(fabs(a[0] - b[0]) / b[0], fabs(a[1] - b[1]) / fmax(b[1], 1e-3 * b[0])));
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
    for (int c = 0; c < table->status_column; c++) put_value(rows, row[c]);
    put_value(rows, worse((ssw_status)row[table->status_column],
                          (ssw_status)other[table->status_column]));
    put_value(rows, point_difference(table, probes, row, other));
    for (int i = 0; i < 4 * probes; i++) {
      put_value(rows, probe_values(table, i % 2 ? other : row, i / 4)[i % 4 / 2]);
    }
  }
}

static void describe(const Audit *audit, const Study *other, const Table *table, const Buffer *rows,
                     Buffer *summary) {
  const Spec *spec = &audit->study->spec;
  const double tolerance = spec->analysis.tolerance ? spec->analysis.tolerance : 0.01;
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
  if (worst) {
    buffer_print(summary,
                 ".\n  The largest difference is %.2g %%, in case %.0f at %.6g Hz; %zu differ by "
                 "more than %.2g %%",
                 100 * worst[table->status_column + 1], worst[0], worst[table->status_column - 1],
                 beyond, 100 * (tolerance + audit_tolerance(spec)));
  }
  buffer_print(summary, beyond ? ". Keep more modes, or refine the analysis.\n" : ".\n");
}

static bool report(Arena *arena, const Audit *audit, const Study *other, const Buffer *others,
                   const char *folder, Buffer *summary) {
  const Problem *problem = &audit->study->problem;
  Table table = {0};
  TRY(begin_table(arena, &table, problem));
  TRY(add_columns(arena, &table, NULL, "frequency_hz status difference"));
  TRY(add_probe_columns(arena, &table, problem, "amp audit_amp h1 audit_h1"));
  const char *path = path_in(arena, folder ? folder : "", "audit.csv");
  Buffer rows = {0};
  Buffer text = {0};
  compare(audit, other->solver.table + TABLE_POINTS, others, &rows);
  describe(audit, other, &table, &rows, summary);
  format_csv_header(&table, &text);
  format_csv_rows(&table, (const double *)rows.data, row_count(&table, &rows), &text);
  const bool done = path && buffer_check(&rows, arena->error) &&
                    buffer_check(&text, arena->error) &&
                    (!folder || write_file(path, text.data, text.size, arena->error));
  buffer_release(&rows);
  buffer_release(&text);
  return done;
}

bool finish_audit(Audit *audit, const Schedule *schedule, const char *folder, Buffer *summary,
                  Error *error) {
  if (audit->count == 0) return true;
  const Json json = {audit->study->spec.json.path, other_method(audit), error};
  const Source source = {0, (long long)row_count(&audit->table, &audit->sampled), fill_sampled,
                         audit};
  Study other = {0};
  Schedule again = {
      .solver = &other.solver, .hardware = schedule->hardware, .stop = schedule->stop};
  Buffer rows[TABLES] = {0};
  const bool done =
      buffer_check(&audit->sampled, error) && (json.root || FAIL(error, "out of memory")) &&
      prepare_study(&json, RICHNESS, &other) && gather_rows(&again, &source, rows, error) &&
      report(&other.arena, audit, &other, rows + TABLE_POINTS, folder, summary);
  release_rows(rows);
  release_study(&other);
  cJSON_Delete(json.root);
  return done;
}
