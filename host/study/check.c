#include "host/study/check.h"
#include <math.h>
#include <string.h>

#include "host/analysis/frequencies.h"
#include "host/base/file.h"
#include "host/base/limits.h"
#include "host/base/number.h"
#include "host/model/stored.h"
#include "host/results/warnings.h"
#include "host/spec/inputs.h"
#include "host/study/doubts.h"
#include "host/study/richer.h"
#include "host/study/timing.h"

#include "kernels/laws/contact.h"

enum { SHOWN_FREQUENCIES = 10 };

static void describe_wheel(const Problem *problem, Buffer *text) {
  const int sectors = problem->spec->wheel.sectors;
  if (!problem->diameter) {
    return buffer_print(
        text, "Cyclic: the whole wheel of %d sectors is solved, on its tuned modes\n", sectors);
  }
  buffer_print(text, "Cyclic: one of %d sectors is solved, at the nodal diameters", sectors);
  for (int n = 0; n < waves_of(problem); n++) {
    if (problem->diameter[n].system.modes) buffer_print(text, " %d", n);
  }
  buffer_print(text, "\n");
}

static void describe_model(const Problem *problem, Buffer *text) {
  const Condensed *model = &problem->model;
  const int copies = sector_copies(problem->spec);
  if (model->lines) {
    buffer_print(text, "Model: FRFs between %d DOFs, at %d lines from %g to %g Hz\n", model->dofs,
                 model->lines, model->line_frequency[0] / TWO_PI,
                 model->line_frequency[model->lines - 1] / TWO_PI);
    return;
  }
  const Cavity *cavity = &model->cavity;
  buffer_print(text, "Model%s: %d DOFs", model->cached ? " (from the cache)" : "",
               model->dofs - cavity->dofs);
  if (model->removed) {
    buffer_print(text, " (and %d that are fixed or empty)", copies * model->removed);
  }
  buffer_print(text, ", condensed to %d coordinates: %d modes and %d %s\n",
               model->modes - cavity->coordinates, copies * model->normal - cavity->coordinates,
               model->modes - copies * model->normal,
               piece_parameters(problem->spec) ? "vectors, static or for the ends of the ranges"
                                               : "static vectors");
  if (problem->spec->wheel.node) describe_wheel(problem, text);
  for (int d = 0; d < 3; d++) {
    if (model->mass[d] > 0) {
      buffer_print(text, "Mass along %c, of the DOFs that move: %.6g\n", 'x' + d, model->mass[d]);
    }
  }
  buffer_print(text, "Rigid-body modes: %d\n", model->rigid - cavity->coordinates);
  if (model->dashpots > cavity->modes) {
    buffer_print(text, "The damping matrix couples the modes; it acts through %d dashpots.\n",
                 model->dashpots - cavity->modes);
  }
  if (cavity->modes) {
    buffer_print(text, "Cavity: %d DOFs, condensed to %d modes and %d static vectors\n",
                 cavity->dofs, cavity->normal, cavity->modes - cavity->normal);
  }
}

static void describe_frequencies(const char *title, const double *circular, int count,
                                 Buffer *text) {
  buffer_print(text, "%s frequencies (Hz):", title);
  for (int i = 0; i < count && i < SHOWN_FREQUENCIES; i++) {
    buffer_print(text, " %.7g", circular[i] / TWO_PI);
  }
  buffer_print(text, count > SHOWN_FREQUENCIES ? " ...\n" : "\n");
}

static void describe_interfaces(const Problem *problem, const Case *own, Buffer *text) {
  for (const Joint *joint = problem->joint; joint < problem->joint + problem->joints; joint++) {
    if (!joint->contact) continue;
    double area = 0;
    double load = 0;
    int closed = 0;
    for (ptrdiff_t c = 0; c < joint->count; c++) {
      const double *constant = own->constants + joint->constant + c * law_constants(joint->spec);
      const double closure = own->rest ? own->rest->motion[joint->term + c * MAX_DIRECTIONS] : 0;
      const double pressing = contact_pressing((const cell *)constant, closure);
      area += joint->contact[c].area;
      load += fmax(0, pressing);
      closed += pressing > 0;
    }
    buffer_print(text, "Interface %s: %d contacts, area %.6g", joint->name, joint->count, area);
    if (!own->refusal) buffer_print(text, "; at rest %d are pressed, by %.6g in all", closed, load);
    buffer_print(text, "\n");
  }
}

static void describe_pattern(const Problem *problem, Buffer *text) {
  if (!problem->pattern.stiffness || !problem->spec->wheel.mistuning.of_stiffness) return;
  buffer_print(text, "Mistuning factors:");
  for (int j = 0; j < problem->spec->wheel.sectors; j++) {
    buffer_print(text, " %.9g", problem->pattern.stiffness[j]);
  }
  buffer_print(text, "\n");
}

static bool describe_joints(Batch *batch, const Case *own, int shown, Buffer *text) {
  const Problem *problem = wave_of(own, 1).problem;
  const double *sliding;
  const double *stuck;
  double *frequency;
  TRY(natural_frequencies(batch, own, 1, &sliding, &stuck));
  NEW(&batch->arena, frequency, (size_t)problem->system.modes);
  for (int i = 0; i < problem->system.modes; i++) frequency[i] = stuck[i] * stuck[i];
  const int rigid = count_rigid(problem, frequency, problem->system.modes);
  for (int i = 0; i < problem->system.modes; i++) frequency[i] = i < rigid ? 0 : stuck[i];
  const bool preloaded = own->rest || problem->spec->interfaces;
  const int first = preloaded ? rigid : 0;
  describe_frequencies(preloaded ? "Preloaded" : "Locked", frequency + first, shown - first, text);
  return true;
}

// These are of the design's central case, and of a sector at its first harmonic's nodal diameter.
static bool describe_centre(Batch *batch, Cases *all, cJSON *record, Buffer *text) {
  const Spec *spec = all->solver->problem->spec;
  double parameters[MOST_PARAMETERS];
  Case own = {.parameters = parameters};
  double *unjointed;
  centre_parameters(spec, parameters);
  TRY(prepare_case(all, NULL, &own));
  const Problem *problem = wave_of(&own, 1).problem;
  const Condensed *model = &problem->model;
  const int normal = model->normal ? model->normal * sector_copies(spec) : model->modes;
  const int shown = model->family ? (int)fmin(normal, model->modes - model->massless) : normal;
  NEW(all->arena, unjointed, (size_t)problem->system.modes);
  for (int i = 0; i < problem->system.modes; i++) unjointed[i] = sqrt(problem->system.stiffness[i]);
  describe_pattern(problem, text);
  if (problem->diameter) {
    buffer_print(text, "At nodal diameter %d:\n", folded(own.engine_order, spec->wheel.sectors));
  }
  const Cavity *cavity = &model->cavity;
  describe_frequencies("Free", unjointed + cavity->coordinates, shown - cavity->coordinates, text);
  if (cavity->modes) describe_frequencies("Cavity's", cavity->frequency, cavity->normal, text);
  describe_interfaces(problem, &own, text);
  if (own.refusal) {
    warn(record, "centre", "the design's central case %s: %s",
         own.refusal == SSW_STATUS_INVALID ? "is invalid" : "cannot be solved", own.reason);
    return true;
  }
  return problem->joints + cavity->modes == 0 || describe_joints(batch, &own, shown, text);
}

static bool describe_modes(Study *study, cJSON *record, Buffer *text) {
  if (study->problem.system.modes == 0) return true;
  Batch batch = {.solver = &study->solver, .arena = {.error = study->arena.error}};
  Cases all = {.arena = &batch.arena, .solver = &study->solver};
  const bool described = describe_centre(&batch, &all, record, text);
  release_variants(all.variants, NULL);
  release_batch(&batch);
  return described;
}

static bool describe_study(Sweep *sweep, Study *study) {
  const Problem *problem = &study->problem;
  const Spec *spec = &study->spec;
  Buffer *text = &sweep->summary;
  describe_model(problem, text);
  TRY(describe_modes(study, sweep->record, text));
  buffer_print(text, "Joints: %d, loads: %d, probes: %d\n", problem->joints,
               cJSON_GetArraySize(member(spec->json.root, "loads")), spec->probes);
  buffer_print(text, "Analysis: %s, %lld cases", text_member(spec->analysis.node, "type", ""),
               problem->design.cases);
  buffer_print(text, spec->analysis.frequencies ? " at %d frequencies\n" : "\n",
               spec->analysis.frequencies);
  warn_about_sweep(study, sweep->record, text);
  warn_about_reach(problem, sweep->record);
  describe_warnings(sweep->record, text);
  TRY(estimate_time(study, sweep->options.threads, text));
  return buffer_check(text, study->arena.error);
}

bool check_sweep(Sweep *sweep, Error *error) {
  Study study;
  sweep->json.error = error;
  const bool sound = prepare_sweep(sweep, &study) && describe_study(sweep, &study);
  release_study(&study);
  return sound;
}

enum { KIND_BYTES = 256 };  // within which a saved model names its kind

static bool check_destination(const Json *sweep, const char *path, Error *error) {
  Arena arena = {.error = error};
  Buffer head = {0};
  bool clear = check_not_input(&arena, sweep, path);
  if (clear) clear = read_head(path, KIND_BYTES, &head, error);
  if (clear && head.size && !strstr(head.data, "\"condensed model\"")) {
    clear = REFUSE(
        error,
        "%s: is not a model that slipsweep saved, and would be replaced; choose another --out",
        path);
  }
  buffer_release(&head);
  arena_release(&arena);
  return clear;
}

bool condense_sweep(Sweep *sweep, const char *path, Error *error) {
  Study study;
  TRY(check_destination(&sweep->json, path, error));
  bool saved = prepare_sweep(sweep, &study);
  if (saved) saved = save_condensed(path, &study.spec, &study.problem.model, error);
  if (saved) {
    describe_model(&study.problem, &sweep->summary);
    buffer_print(&sweep->summary, "Saved. Use it as \"model\": {\"condensed\": \"%s\"}\n", path);
  }
  release_study(&study);
  return saved;
}
