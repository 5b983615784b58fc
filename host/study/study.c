#include <cblas.h>
#include <math.h>
#include <string.h>

#include "host/base/memory.h"
#include "host/study/study.h"
#include "host/surface/pivot.h"
#include "host/surface/surface.h"

// Refuses objectives, pivots and surfaces of columns that the study does not have.
static bool check_outputs(const Study *study) {
  const Json *json = &study->spec.json;
  const Table *cases = study->solver.table + TABLE_CASES;
  for (int g = 0; g < study->spec.design.goals; g++) {
    TRY(find_named_column(json, study->spec.design.goal[g].node, cases, &(int){0}));
  }
  TRY(check_pivots(json, member(json->root, "output"), cases));
  return check_surfaces(json, member(json->root, "output"), cases);
}

bool prepare_blas(Error *error) {
  if (openblas_get_num_threads() != 1) openblas_set_num_threads(1);
  return reserve_blas_buffers(&(int){1}, error);
}

bool prepare_study(const Json *json, Richness richness, Study *study) {
  *study = (Study){.arena = {.error = json->error}, .richness = richness};
  TRY(prepare_blas(json->error));
  TRY(parse_spec(&study->arena, json, &study->spec));
  TRY(make_problem(&study->arena, &study->spec, richness, &study->problem));
  TRY(make_solver(&study->arena, &study->problem, &study->solver));
  return check_outputs(study);
}

void release_study(Study *study) {
  release_solver(&study->solver);
  arena_release(&study->arena);
}

static void fill_from_design(const void *context, long long position, Case *own) {
  const DesignSource *source = context;
  own->index = shard_case(source->shard, position);
  design_case(source->design, own->index, own->parameters);
}

Source design_source(const DesignSource *context) {
  return (Source){0, shard_size(context->shard, context->design->cases), fill_from_design, context};
}
