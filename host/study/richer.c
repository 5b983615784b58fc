#include "host/study/richer.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "host/analysis/response.h"
#include "host/base/words.h"
#include "host/results/answer.h"
#include "host/results/warnings.h"
#include "host/study/doubts.h"

enum {
  MOST_SAMPLED = 32,
  MOST_RECOMMENDED = 64,  // more of them are sampled evenly
  AUTO_CASES = 8,
  FEW_FREQUENCIES = 9,  // of a case's list, where even one whole case is beyond the budget
};
#define SAMPLED_SHARE 0.008        // of the cases: each is solved twice, once on the dearer basis
#define GOLDEN 0.6180339887498949  // its multiples fall evenly on every axis of a grid
#define ASSUMED_TOLERANCE 0.01     // where the analysis has none
#define AUTO_MARGIN 0.5            // of the tolerance, since "auto" sees only a few cases

typedef struct {
  const Study *study;
  Buffer cases;  // each is its number, and then its parameters
  double hz[FEW_FREQUENCIES];
  int frequencies;  // 0 for the whole list
} Sample;

// The greatest, relative to the richer result.
typedef struct {
  double size, hz;
  const double *sampled;  // its case
  char column[128];
} Change;

static size_t case_bytes(const Sample *sample) {
  return (1 + (size_t)sample->study->spec.parameters.count) * sizeof(double);
}

static size_t sample_size(const Sample *sample) { return sample->cases.size / case_bytes(sample); }

static const double *sampled_case(const Sample *sample, size_t position) {
  return (const double *)(sample->cases.data + position * case_bytes(sample));
}

static void add_spread_cases(Sample *sample, Shard shard, double wanted) {
  const Design *design = &sample->study->problem.design;
  const double cases = (double)shard_size(shard, design->cases);
  for (int i = 0; i < fmin(wanted, cases); i++) {
    const double position = cases <= wanted ? i : floor(fmod((i + 1) * GOLDEN, 1) * cases);
    const long long index = shard_case(shard, (long long)position);
    double row[1 + MOST_PARAMETERS] = {(double)index};
    design_case(design, index, row + 1);
    buffer_append(&sample->cases, row, case_bytes(sample));
  }
}

// They are no cases of the design, so they have no numbers.
static bool add_range_ends(Arena *arena, Sample *sample) {
  const Spec *spec = &sample->study->spec;
  RangeEnds ends;
  TRY(list_range_ends(arena, spec, piece_parameters(spec), &ends));
  for (int e = 0; e < ends.count; e++) {
    double row[1 + MOST_PARAMETERS] = {NAN};
    memcpy(row + 1, ends.parameters[e], sizeof *ends.parameters);
    buffer_append(&sample->cases, row, case_bytes(sample));
  }
  return true;
}

static bool add_recommended_cases(Arena *arena, const char *folder, Sample *sample) {
  Table table;
  Buffer rows = {0};
  const bool read = read_optimum(arena, folder, &table, &rows);
  const size_t count = read ? row_count(&table, &rows) : 0;
  for (size_t r = 0; r < count; r += (count + MOST_RECOMMENDED - 1) / MOST_RECOMMENDED) {
    buffer_append(&sample->cases, (const double *)rows.data + r * (size_t)table.columns,
                  case_bytes(sample));
  }
  buffer_release(&rows);
  return read;
}

// Both ends stay, so that the peaks are those of the same band.
static void thin_frequencies(Sample *sample) {
  const AnalysisSpec *analysis = &sample->study->spec.analysis;
  if (analysis->frequencies <= FEW_FREQUENCIES || !analysis->refine_peak || analysis->band.hz) {
    return;
  }
  sample->frequencies = FEW_FREQUENCIES;
  for (int i = 0; i < FEW_FREQUENCIES; i++) {
    sample->hz[i] =
        analysis->hz[(long long)i * (analysis->frequencies - 1) / (FEW_FREQUENCIES - 1)];
  }
  band_of(&(Case){.hz = analysis->hz, .frequencies = analysis->frequencies}, sample->hz,
          sample->hz + FEW_FREQUENCIES - 1);
}

static void fill_sampled(const void *context, long long position, Case *own) {
  const Sample *sample = context;
  own->index = -1 - position;
  memcpy(own->parameters, sampled_case(sample, (size_t)position) + 1,
         case_bytes(sample) - sizeof(double));
  if (!sample->frequencies) return;
  own->hz = sample->hz;
  own->frequencies = sample->frequencies;
}

// The probe whose size a column gives; else -1.
static int probe_of_column(const Spec *spec, const char *name) {
  const char *ending = strrchr(name, '_');
  for (int p = 0; ending && word_index("_amp _peak _max _rms", ending) >= 0 && p < spec->probes;
       p++) {
    const size_t length = strlen(spec->probe[p].name);
    if (name + length == ending && strncmp(name, spec->probe[p].name, length) == 0) return p;
  }
  return -1;
}

static bool is_natural_frequency(const Spec *spec, const char *name) {
  if (spec->analysis.type == ANALYSIS_NONLINEAR_MODE) {
    return word_index("frequency_hz zeta", name) >= 0;
  }
  return spec->analysis.type == ANALYSIS_MODES && strstr(name, "_hz") && !strstr(name, "_decay");
}

// A probe at a node is judged against the largest of its kind.
static Change row_change(const Spec *spec, const Table *table, const double *row,
                         const double *richer) {
  Change change = {0};
  double largest[PROBE_KINDS] = {0};
  for (int c = table->status_column + 1; c < table->columns; c++) {
    const int probe = probe_of_column(spec, table->names[c]);
    if (probe >= 0) {
      largest[probe_kind(spec->probe + probe)] =
          fmax(largest[probe_kind(spec->probe + probe)], richer[c]);
    }
  }
  for (int c = table->status_column + 1; c < table->columns; c++) {
    const int probe = probe_of_column(spec, table->names[c]);
    if (probe < 0 && !is_natural_frequency(spec, table->names[c])) continue;
    const double floor = probe < 0 ? 0 : NODAL_SHARE * largest[probe_kind(spec->probe + probe)];
    const double size = fabs(row[c] - richer[c]) / fmax(fabs(richer[c]), floor);
    if (!(size > change.size)) continue;
    change.size = size;
    snprintf(change.column, sizeof change.column, "%s", table->names[c]);
  }
  return change;
}

// Each ok row is compared with the nearest of the richer solutions at its point.
static void compare_table(const Sample *sample, int kind, const Buffer *rows, const Buffer *richer,
                          Change *worst) {
  const Spec *spec = &sample->study->spec;
  const Table *table = sample->study->solver.table + kind;
  const int key = kind == TABLE_POINTS ? table->status_column - 1 : 0;
  const double *end =
      (const double *)richer->data + row_count(table, richer) * (size_t)table->columns;
  const double *next = (const double *)richer->data;
  const double *row = (const double *)rows->data;
  for (size_t r = row_count(table, rows); r > 0; r--, row += table->columns) {
    Change nearest = {.size = INFINITY};
    while (next < end && (next[0] != row[0] || next[key] != row[key])) next += table->columns;
    for (const double *other = next; other < end && other[0] == row[0] && other[key] == row[key];
         other += table->columns) {
      if (row[table->status_column] != SSW_STATUS_OK ||
          other[table->status_column] > SSW_STATUS_INACCURATE) {
        continue;
      }
      const Change own = row_change(spec, table, row, other);
      if (own.size < nearest.size) nearest = own;
    }
    if (isinf(nearest.size) || nearest.size <= worst->size) continue;
    *worst = nearest;
    worst->sampled = sampled_case(sample, (size_t)(-1 - row[0]));
    worst->hz = key && is_periodic(spec) ? row[key] : NAN;
  }
}

// So few cases are not worth a GPU.
static bool find_change(Sweep *sweep, const Sample *sample, const Study *richer, Change *worst) {
  Error *error = sweep->json.error;
  const Source source = {0, (long long)sample_size(sample), fill_sampled, sample};
  Schedule schedule = {.stop = &sweep->stop};
  Buffer rows[2][TABLES] = {0};
  *worst = (Change){0};
  TRY(buffer_check(&sample->cases, error));
  TRY(choose_cpu(sweep->options.threads, &schedule.hardware, error));
  bool solved = true;
  for (int i = 0; solved && i < 2; i++) {
    schedule.solver = i ? &richer->solver : &sample->study->solver;
    solved = gather_rows(&schedule, &source, rows[i], error);
  }
  for (int t = TABLE_CASES; solved && t <= TABLE_POINTS; t++) {
    if (rows[0][t].size) compare_table(sample, t, rows[0] + t, rows[1] + t, worst);
  }
  release_rows(rows[0]);
  release_rows(rows[1]);
  return solved;
}

// *modes is how many the richer basis has; 0 if it has no more coordinates.
static bool solve_on_richer(Sweep *sweep, const Sample *sample, Change *change, int *modes) {
  const Study *study = sample->study;
  Study richer;
  *change = (Change){0};
  *modes = 0;
  if (study->problem.model.modes >= study->problem.model.dofs) return true;
  bool solved =
      prepare_study(&sweep->json, (Richness){study->richness.doublings + 1, true, false}, &richer);
  if (solved && richer.problem.model.modes > study->problem.model.modes) {
    *modes = richer.problem.model.normal;
    solved = find_change(sweep, sample, &richer, change);
  }
  release_study(&richer);
  return solved;
}

static double tolerance_of(const Spec *spec) {
  return spec->analysis.tolerance ? spec->analysis.tolerance : ASSUMED_TOLERANCE;
}

bool prepare_sweep(Sweep *sweep, Study *study) {
  const bool grows = cJSON_IsString(member(member(sweep->json.root, "condense"), "modes"));
  for (int doublings = 0;; doublings++) {
    TRY(prepare_study(&sweep->json, (Richness){doublings, false, false}, study));
    if (!grows) return true;
    const double tolerance = tolerance_of(&study->spec);
    Sample sample = {.study = study};
    Change change;
    int modes;
    add_spread_cases(&sample, (Shard){0, 1}, AUTO_CASES);
    const bool solved =
        add_range_ends(&study->arena, &sample) && solve_on_richer(sweep, &sample, &change, &modes);
    buffer_release(&sample.cases);
    TRY(solved);
    if (change.size <= AUTO_MARGIN * tolerance || modes <= study->problem.model.normal) return true;
    release_study(study);
  }
}

static void name_case(const Spec *spec, const double *sampled, Buffer *name) {
  if (!isnan(*sampled)) return buffer_print(name, "case %.0f", *sampled);
  buffer_print(name, "the case with");
  for (int p = 0; p < spec->parameters.count; p++) {
    if (piece_parameters(spec) >> p & 1) {
      buffer_print(name, " %s = %.6g", spec->parameters.names[p], sampled[1 + p]);
    }
  }
}

static void warn_of_change(const Study *study, const Change *change, int modes, cJSON *record) {
  Buffer place = {0};
  name_case(&study->spec, change->sampled, &place);
  if (!isnan(change->hz)) buffer_print(&place, " at %.6g Hz", change->hz);
  const bool bare = cJSON_IsFalse(member(member(study->spec.json.root, "condense"), "residual"));
  warn(record, "modes",
       "too few modes are kept: with %d in place of %d%s, %s of %s changes by %.2g %%, "
       "and the tolerance is %.2g %%. Keep more, or set \"modes\": \"auto\".",
       modes, study->problem.model.normal, bare ? ", and with residual vectors" : "",
       change->column, place.data ? place.data : "a case", 100 * change->size,
       100 * tolerance_of(&study->spec));
  buffer_release(&place);
}

// A richer basis that is beyond a limit does not spoil the run. Modes that serve other structures
// than their own are checked even where the analysis has no tolerance.
bool check_basis(Sweep *sweep, Study *study, const char *folder, cJSON *record) {
  const Spec *spec = &study->spec;
  const Shard shard = sweep->options.shard;
  Error *error = sweep->json.error;
  if (!(spec->analysis.tolerance || changes_modes(spec)) || study->problem.model.lines ||
      member(member(spec->json.root, "model"), "condensed")) {
    warn_about_reach(&study->problem, record);
    return true;
  }
  const double budget = SAMPLED_SHARE * (double)shard_size(shard, study->problem.design.cases);
  Sample sample = {.study = study};
  Change change;
  int modes;
  bool checked = !folder || add_recommended_cases(&study->arena, folder, &sample);
  const double left = fmin(MOST_SAMPLED, budget) - (double)sample_size(&sample);
  if (spec->design.type != DESIGN_OPTIMISE || !sample.cases.size) {
    add_spread_cases(&sample, shard, fmax(floor(left), !sample.cases.size));
  }
  if (budget < 1) thin_frequencies(&sample);
  checked = checked && add_range_ends(&study->arena, &sample) &&
            solve_on_richer(sweep, &sample, &change, &modes);
  if (checked && change.sampled && change.size > tolerance_of(spec)) {
    warn_of_change(study, &change, modes, record);
  }
  buffer_release(&sample.cases);
  if (checked || error->code != SSW_BAD_INPUT) return checked;
  warn(record, "modes", "the kept modes could not be checked against more: %s", error->message);
  return true;
}
