#include "host/study/doubts.h"

#include <math.h>

#include "host/results/warnings.h"
#include "kernels/laws/table.h"

// Friction's harmonics matter up to about this order, whatever the tolerance.
enum { FRICTION_HARMONIC = 5 };

#define LOOP_ROUNDING 1e-4   // of u f
#define LEAST_KEPT_AREA 0.9  // of a table's greatest loop; a measured curve's noise takes a little

static void add_name(Buffer *list, const char *name) {
  buffer_print(list, "%s%s", list->size ? ", " : "", name);
}

static uint64_t used_parameters(const Spec *spec) {
  return parameters_of_joints(spec) | load_parameters(spec) | structure_parameters(spec) |
         spec->cavity.damping.uses | condition_parameters(spec);
}

static void warn_about_parameters(const Spec *spec, cJSON *record) {
  const uint64_t of_joints = designed_parameters(spec);
  const uint64_t used = used_parameters(spec);
  Buffer unused = {0};
  Buffer lists = {0};
  for (int p = 0; p < spec->parameters.count; p++) {
    const Axis *axis = spec->axis + p;
    if (axis->count == 1) continue;
    if (!(used >> p & 1)) add_name(&unused, spec->parameters.names[p]);
    const bool listed = spec->design.type == DESIGN_OPTIMISE && axis->role == AXIS_GRID;
    if (listed && of_joints >> p & 1 && !axis->scatters) {
      add_name(&lists, spec->parameters.names[p]);
    }
  }
  if (unused.size) {
    warn(record, "unused",
         "%s: swept, but never used by the model, a joint, a load or the analysis.", unused.data);
  }
  if (lists.size) {
    warn(record, "scatter",
         "%s: an optimisation takes a list as scatter, and judges each candidate over all its "
         "values. Name it in the design's \"choose\" to have one picked, or in \"robust\": "
         "{\"over\"} if that is meant.",
         lists.data);
  }
  buffer_release(&unused);
  buffer_release(&lists);
}

// A loop's area is in proportion to 2 (integral of f) - u f.
static bool has_shrinking_loops(const JointSpec *joint, const double *parameters) {
  double u_before = 0;
  double f_before = 0;
  double area = 0;
  double greatest = 0;
  for (int i = 0; i < joint->items; i++) {
    const double u = evaluate(joint->value[0] + i, parameters);
    const double f = evaluate(joint->value[1] + i, parameters);
    area += f_before * u - f * u_before;
    if (area < LEAST_KEPT_AREA * greatest - LOOP_ROUNDING * u * f) return true;
    greatest = fmax(greatest, area);
    u_before = u;
    f_before = f;
  }
  return false;
}

static void warn_about_tables(const Problem *problem, cJSON *record) {
  const Spec *spec = problem->spec;
  double parameters[MOST_PARAMETERS];
  design_case(&problem->design, 0, parameters);
  for (const JointSpec *joint = spec->joint; joint < spec->joint + spec->joints; joint++) {
    if (joint->law != LAW_table || !has_shrinking_loops(joint, parameters)) continue;
    warn(record, "stiffening",
         "the table of %s stiffens, so its wider loops dissipate less than its narrower ones, "
         "unlike a real joint's. For a bolt that bears, end the table at the slip and add two "
         "\"gap\" joints.",
         joint->name);
  }
}

static void warn_about_history(const Spec *spec, const LoadSpec *load, cJSON *record) {
  const char *file = text_member(load->node, "file", "");
  const double first = load->history[0];
  const double last = load->history[2 * (ptrdiff_t)(load->history_size - 1)];
  if (first >= spec->analysis.duration || last <= 0) {
    warn(record, "record",
         "%s: its times, %.6g to %.6g, lie outside the run, which lasts from 0 to %.6g.", file,
         first, last, spec->analysis.duration);
  }
  if (load->time_unit) {
    warn(record, "time_unit",
         "%s: its times are in %s, and were turned to seconds. Give the load a \"time_scale\" to "
         "confirm that, or 1 to keep them.",
         file, load->time_unit);
  }
  if (load->in_g && !member(load->node, "amplitude")) {
    warn(record, "gravity",
         "%s: its values are in g, and were taken as they are. Give the load an \"amplitude\", "
         "such as 9.80665.",
         file);
  }
}

static void warn_about_files(const Spec *spec, cJSON *record) {
  const DesignSpec *design = &spec->design;
  for (const LoadSpec *load = spec->load; load < spec->load + spec->loads; load++) {
    if (member(load->node, "file")) warn_about_history(spec, load, record);
  }
  if (!design->stray_column) return;
  const int stray = find_parameter(spec, design->stray_column);
  if (stray >= 0 && used_parameters(spec) >> stray & 1) return;
  warn(record, "column",
       "%s: nothing uses the column \"%s\", and the parameter \"%s\" has none, so it keeps its own "
       "value. Is one misspelt?",
       text_member(design->node, "file", ""), design->stray_column, design->missed_parameter);
}

void warn_about_sweep(const Study *study, cJSON *record, Buffer *notes) {
  const Condensed *model = &study->problem.model;
  warn_about_parameters(&study->spec, record);
  warn_about_tables(&study->problem, record);
  warn_about_files(&study->spec, record);
  if (model->doubtful) {
    warn(record, "rounding",
         "the stiffness matrix has too few digits to tell its lowest mode from a rigid-body one, "
         "so that mode's frequency may be far off. Export it with more digits.");
  }
  if (model->dependent) {
    buffer_print(notes, "Note: %d of the couplings depend on the others, and were passed over.\n",
                 model->dependent);
  }
  if (cJSON_IsString(member(member(study->spec.json.root, "condense"), "modes"))) {
    buffer_print(notes, "Note: \"auto\" kept %d modes.\n", model->normal);
  }
}

// Residual vectors are static, so they stand in well only for modes well above the motion's
// frequencies.
void warn_about_reach(const Problem *problem, cJSON *record) {
  const AnalysisSpec *analysis = &problem->spec->analysis;
  const int harmonic = analysis->order ? analysis->order[analysis->harmonics - 1]
                                       : (int)fmax(problem->top_harmonic,
                                                   problem->system.joints ? FRICTION_HARMONIC : 1);
  double top = 0;
  for (int i = 0; i < analysis->frequencies; i++) top = fmax(top, analysis->hz[i]);
  if (!(harmonic * top > problem->model.covered_hz)) return;
  warn(record, "modes",
       "the kept modes reach %.6g Hz, but harmonic %d of %.6g Hz is at %.6g Hz. Keep more modes, "
       "or try --audit.",
       problem->model.covered_hz, harmonic, top, harmonic * top);
}
