#include "host/study/from_rest.h"

#include <math.h>

#include "host/analysis/response.h"
#include "host/results/warnings.h"

// A fixed step and a small model keep it to a fraction of a second.
enum {
  SAMPLED_POINTS = 16,
  STEPS = 512,
  MOST_STEPPED_MODES = 40,
  MOST_STEPPED_TERMS = 12,
  MOST_LOAD_HARMONIC = 2
};
enum { MOST_NAMED = 4 };
#define OTHER_MOTION 0.03  // beyond the tolerance: a difference that the step cannot explain

int points_from_rest(const Study *study) {
  const Spec *spec = &study->spec;
  const System *system = &study->problem.system;
  const bool folds = spec->analysis.type == ANALYSIS_HHB && spec->traits & LAW_FOLDS;
  if (!folds || !spec->analysis.tolerance || spec->analysis.zero_hz || study->problem.model.lines) {
    return 0;
  }
  if (study->problem.top_harmonic > MOST_LOAD_HARMONIC) return 0;
  if (spec->interfaces || spec->wheel.node || has_loss_factor(spec) ||
      system->modes > MOST_STEPPED_MODES || system->terms > MOST_STEPPED_TERMS) {
    return 0;
  }
  const int top = system->modes - 1;
  return system->damping[top] > 0 && system->loss[top] == 0 ? SAMPLED_POINTS : 0;
}

static cJSON *stepped_sweep(const Spec *spec) {
  cJSON *analysis = cJSON_CreateObject();
  cJSON_AddStringToObject(analysis, "type", "steady");
  // A membrane is soft beside its modes, and its tangent is dear.
  if (!has_membrane(spec) || spec->joints > spec->membrane.clamps) {
    cJSON_AddStringToObject(analysis, "method", "one");
  }
  cJSON_AddNumberToObject(analysis, "steps_per_period", STEPS);
  cJSON_AddItemToObject(analysis, "frequency_hz",
                        cJSON_Duplicate(member(spec->analysis.node, "frequency_hz"), true));
  cJSON_AddFalseToObject(analysis, "refine_peak");
  return sweep_with_analysis(spec, analysis);
}

// Of the largest displacement, from the rows' status columns on. The step is too coarse for the
// others.
static double difference_of(const Spec *spec, const double *solved, const double *stepped) {
  double largest = 0;
  double difference = 0;
  for (ptrdiff_t p = 0; p < spec->probes; p++) {
    const ptrdiff_t amplitude = 2 + PROBE_COLUMNS * p;
    if (probe_kind(spec->probe + p)) continue;
    largest = fmax(largest, fmin(solved[amplitude], stepped[amplitude]));
    difference = fmax(difference, fabs(solved[amplitude] - stepped[amplitude]));
  }
  return difference ? difference / largest : 0;
}

static void warn_of_other_motions(const Audit *sample, const Table *stepped_table,
                                  const Buffer *stepped, cJSON *record) {
  const Spec *spec = &sample->study->spec;
  const int status = sample->table.status_column;
  const double *row = (const double *)sample->sampled.data;
  const double *other = (const double *)stepped->data + status;
  const size_t count = row_count(stepped_table, stepped);
  Buffer places = {0};
  int points = 0;
  int missed = 0;
  bool excused = false;  // by one of the point's solutions so far
  for (size_t r = 0; r < count;
       r++, row += sample->table.columns, other += stepped_table->columns) {
    const double *next = row + sample->table.columns;
    excused = excused || row[status] != SSW_STATUS_OK || *other != SSW_STATUS_OK ||
              difference_of(spec, row + status, other) <= OTHER_MOTION + spec->analysis.tolerance;
    if (r + 1 < count && next[0] == row[0] && next[status - 1] == row[status - 1]) continue;
    points++;
    missed += !excused;
    if (!excused && missed <= MOST_NAMED) {
      buffer_print(&places, "%scase %.0f at %.6g Hz", missed > 1 ? ", " : "", row[0],
                   row[status - 1]);
    }
    excused = false;
  }
  if (places.size) {
    warn(record, "from_rest",
         "at %d of %d sampled points the structure goes from rest to a motion that is not listed "
         "(%s). \"steady\" gives it.",
         missed, points, places.data);
  }
  buffer_release(&places);
}

bool check_from_rest(Sweep *sweep, const Audit *sample, cJSON *record) {
  Error *error = sweep->json.error;
  TRY(buffer_check(&sample->sampled, error));
  if (sample->sampled.size == 0) return true;
  const Json json = {sweep->json.path, stepped_sweep(&sample->study->spec), error,
                     sweep->json.attached};
  const Source source = sampled_source(sample);
  Study stepped = {0};
  Schedule schedule = {.solver = &stepped.solver, .stop = &sweep->stop};
  Buffer rows[TABLES] = {0};
  bool checked = false;
  if (!json.root) return FAIL(error, "out of memory");
  if (!prepare_study(&json, sample->study->richness, &stepped)) goto done;
  if (!choose_cpu(sweep->options.threads, &schedule.hardware, error)) goto done;
  if (!gather_rows(&schedule, &source, rows, error)) goto done;
  warn_of_other_motions(sample, stepped.solver.table + TABLE_POINTS, rows + TABLE_POINTS, record);
  checked = true;

done:
  release_rows(rows);
  release_study(&stepped);
  cJSON_Delete(json.root);
  return checked;
}
