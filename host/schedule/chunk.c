// Takes a window's cases from their parameters to their rows.
#include "host/schedule/window.h"

// The cases that run on one solver's rungs.
typedef struct {
  Batch batch;
  Case *first, *last;
} Group;

typedef struct {
  Cases all;
  Group **group;
  size_t groups;
} Window;

static void note_reasons(const Solver *solver, const Case *cases, Chunk *chunk) {
  const Table *table = solver->table + TABLE_CASES;
  const double *row = (const double *)chunk->rows[TABLE_CASES].data;
  for (const Case *own = cases; own < cases + chunk->count; own++, row += table->columns) {
    const ssw_status status = (ssw_status)row[table->status_column];
    if (status != SSW_STATUS_OK) {
      note_reason(&chunk->reasons, status, own->index,
                  own->reason ? own->reason : solver->reason[status]);
    }
  }
}

// Of its rows only that of the cases is kept.
static bool write_twin(Arena *arena, const Solver *solver, Case *twin) {
  Buffer rows[TABLES] = {0};
  solver->write(solver, twin, rows);
  const Buffer *row = rows + TABLE_CASES;
  if (buffer_check(row, arena->error)) twin->row = arena_copy(arena, row->data, row->size, 1);
  for (int t = 0; t < TABLES; t++) buffer_release(rows + t);
  return twin->row;
}

static bool write_rows(const Cases *all, Chunk *chunk) {
  const Solver *solver = all->solver;
  for (Case *twin = all->cases + chunk->count; twin < all->cases + all->count; twin++) {
    TRY(write_twin(all->arena, solver, twin));
  }
  for (Case *own = all->cases; own < all->cases + chunk->count; own++) {
    const bool uncompared =
        own->twin && own->twin->row[solver->table[TABLE_CASES].status_column] != SSW_STATUS_OK;
    if (uncompared && !own->reason) {
      own->reason = "the tuned wheel that it is compared with is flagged";
    }
    solver->write(solver, own, chunk->rows);
  }
  for (int t = 0; t < TABLES; t++) {
    const Table *table = solver->table + t;
    const double *row = (const double *)chunk->rows[t].data;
    TRY(buffer_check(chunk->rows + t, all->arena->error));
    for (size_t r = row_count(table, chunk->rows + t); r > 0 && table->status_column >= 0;
         r--, row += table->columns) {
      chunk->statuses[t][(int)row[table->status_column]]++;
    }
  }
  note_reasons(solver, all->cases, chunk);
  return true;
}

static void nudge_cases(const Schedule *schedule, const Cases *all) {
  for (Case *own = all->cases; own < all->cases + all->count; own++) {
    for (int i = 0; !own->refusal && i < schedule->solver->problem->system.constants; i++) {
      own->constants[i] *= 1 + schedule->nudge;
    }
  }
}

static bool join_group(Window *window, const Batch *model, Case *own) {
  for (size_t g = window->groups; g > 0 && g + LOOK_BACK > window->groups; g--) {
    Group *group = window->group[g - 1];
    if (group->batch.solver != own->solver) continue;
    group->last->next = own;
    group->last = own;
    return true;
  }
  Group *group;
  GROW(window->all.arena, window->group, window->groups);
  NEW(window->all.arena, group, 1);
  *group = (Group){*model, own, own};
  group->batch.solver = own->solver;
  window->group[window->groups++] = group;
  return true;
}

static bool solve_groups(Window *window, const Batch *model, const Station *station,
                         const atomic_bool *stop) {
  for (Case *own = window->all.cases; own < window->all.cases + window->all.count; own++) {
    if (!own->refusal) TRY(join_group(window, model, own));
  }
  for (size_t g = 0; g < window->groups; g++) {
    TRY(solve_window(&window->group[g]->batch, window->group[g]->first, station, stop));
  }
  return true;
}

bool solve_chunk(const Schedule *schedule, const Source *source, const WindowSizes *sizes,
                 const Station *station, Pulse pulse, Chunk *chunk, Error *error) {
  const Batch model = {
      .arena = {.error = error}, .pulse = pulse, .jobs_per_case = sizes->jobs_per_case};
  const Source own = {chunk->first, chunk->first + chunk->count, source->fill, source->context};
  Arena arena = {.error = error};
  Window window = {.all = {.arena = &arena, .solver = schedule->solver}};
  bool solved = make_cases(&window.all, &own, schedule->stop);
  if (solved && schedule->nudge != 0) nudge_cases(schedule, &window.all);
  if (solved) solved = solve_groups(&window, &model, station, schedule->stop);
  if (solved) solved = write_rows(&window.all, chunk);

  chunk->effort = (Effort){0};
  chunk->jobs_per_case = model.jobs_per_case;
  for (size_t g = 0; g < window.groups; g++) {
    add_effort(&chunk->effort, window.group[g]->batch.effort);
    release_batch(&window.group[g]->batch);
  }
  release_variants(window.all.variants, station);
  arena_release(&arena);
  return solved;
}
