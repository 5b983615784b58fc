#include "host/study/run.h"
#include <math.h>
#include <string.h>

#include "host/base/number.h"
#include "host/results/answer.h"
#include "host/results/record.h"
#include "host/results/tally.h"
#include "host/results/warnings.h"
#include "host/schedule/hardware.h"
#include "host/schedule/helper.h"
#include "host/schedule/team.h"
#include "host/study/audit.h"
#include "host/study/cross_check.h"
#include "host/study/default_folder.h"
#include "host/study/derive.h"
#include "host/study/doubts.h"
#include "host/study/extend.h"
#include "host/study/from_rest.h"
#include "host/study/optimise.h"
#include "host/study/pictures.h"
#include "host/study/revise.h"
#include "host/study/richer.h"
#include "host/surface/survey.h"

typedef struct {
  Sweep *sweep;
  Study study;
  DesignSource design;
  Source source;
  Schedule schedule;
  cJSON *record;
  const char *identity;
  Folder folder;  // with no path, only its progress is used
  Earlier earlier;
  bool revised;
  Audit audit, from_rest;
  Optimiser optimiser;  // with no study if there is none
  Source batch;         // the cases that are being solved: all of the source, or a generation
  bool checked;
  Buffer notes;  // on the model, the hardware and the audit
  Tally tally;   // of the cautions, where there is no folder to hold them
  Effort effort;
  long long iterations;
  double began, solving_began, solving_ended;
} Run;

// Only a GPU's first chunk is checked.
static bool check_against_cpu(void *context, const Source *source, const Chunk *chunk,
                              Error *error) {
  Run *run = context;
  if (run->schedule.hardware.backend == &cpu_backend || run->checked) return true;
  run->checked = true;
  return compare_with_cpu(&run->schedule, source, chunk, error);
}

static bool format(void *context, Chunk *chunk, Error *error) {
  const Run *run = context;
  if (!run->folder.path) return true;
  return format_chunk(&run->folder, chunk, error);
}

static void call_back(const Run *run, const Chunk *chunk) {
  const Sweep *sweep = run->sweep;
  for (int t = TABLES - 1; sweep->on_row && t >= 0; t--) {
    const Table *table = run->study.solver.table + t;
    const double *row = (const double *)chunk->rows[t].data;
    for (size_t r = row_count(table, chunk->rows + t); r > 0; r--, row += table->columns) {
      sweep->on_row(sweep->row_user, table_name(t), table->columns, table->names, row);
    }
  }
  const long long done = run->folder.progress.position;
  const double left = (seconds_now() - run->solving_began) * (double)(run->source.end - done) /
                      (double)(done - run->source.first);
  if (sweep->on_progress) sweep->on_progress(sweep->progress_user, done, run->source.end, left);
}

static void pulse(void *context, long long iterations) {
  Run *run = context;
  run->iterations += iterations;
  if (run->sweep->on_iterations) {
    run->sweep->on_iterations(run->sweep->iterations_user, run->iterations);
  }
}

static bool keep(void *context, const Chunk *chunk, Error *error) {
  Run *run = context;
  if (run->folder.path) {
    TRY(commit_chunk(&run->folder, chunk, error));
  } else {
    add_progress(&run->folder.progress, chunk);
  }
  const Table *cases = run->study.solver.table + TABLE_CASES;
  for (long long i = 0; run->optimiser.study && i < chunk->count; i++) {
    take_case(&run->optimiser, (const double *)chunk->rows[TABLE_CASES].data + i * cases->columns);
  }
  const Table *cautions = run->study.solver.table + TABLE_CAUTIONS;
  for (size_t r = 0; r < row_count(cautions, chunk->rows + TABLE_CAUTIONS); r++) {
    tally_caution(&run->tally, cautions,
                  (const double *)chunk->rows[TABLE_CAUTIONS].data + r * (size_t)cautions->columns);
  }
  sample_chunk(&run->audit, chunk);
  sample_chunk(&run->from_rest, chunk);
  add_effort(&run->effort, chunk->effort);
  call_back(run, chunk);
  return true;
}

static bool commit(void *context, const Chunk *chunk, Error *error) {
  Run *run = context;
  TRY(check_against_cpu(run, &run->batch, chunk, error));
  return keep(run, chunk, error);
}

static void begin_phase(const Run *run, const char *phase) {
  if (run->sweep->on_phase) run->sweep->on_phase(run->sweep->phase_user, phase);
}

static bool open_results(Run *run) {
  Arena *arena = &run->study.arena;
  const char *path = run->sweep->options.out;
  const char *identity = run->identity;
  if (!path) return true;

  run->earlier = (Earlier){.study = &run->study, .shard = run->design.shard};
  if (!*path) TRY(default_folder(run->sweep, &run->earlier, run->record, &path));
  run->folder = (Folder){.arena = arena,
                         .path = path,
                         .identity = identity,
                         .wanted = run->record,
                         .sweep = &run->sweep->json,
                         .table = run->study.solver.table,
                         .points = run->study.spec.output.points,
                         .overwrite = run->sweep->options.overwrite};
  TRY(lock_folder(&run->folder));
  TRY(take_earlier(&run->earlier, &run->folder));
  TRY(open_folder(&run->folder));
  if (run->folder.overwrite || run->folder.state == FOLDER_COMPLETE) {
    TRY(discard_earlier(arena, path));
  }
  run->source.first = run->folder.progress.position;
  if (run->source.first > run->source.end) {
    return REFUSE(arena->error,
                  "%s: its record counts more cases than the sweep has; add --overwrite", path);
  }
  return true;
}

// A resumed optimisation first goes through the cases that it had solved.
static bool optimise(Run *run, const Sink *sink, Error *error) {
  TRY(begin_optimiser(&run->study, &run->optimiser));
  if (run->source.first) {
    TRY(visit_rows(&run->study.arena, run->folder.part[TABLE_CASES], take_case, &run->optimiser));
  }
  while (run->optimiser.taken < run->source.end) {
    run->batch = generation_source(&run->optimiser);
    TRY(run_schedule(&run->schedule, &run->batch, sink, error));
  }
  return true;
}

static bool solve_design(Run *run, const Sink *sink, Error *error) {
  if (run->source.first < run->earlier.end) {
    const Sink keeping = {format, keep, run, pulse};
    TRY(extend_earlier(&run->earlier, run->source.first, &run->schedule, &keeping,
                       check_against_cpu));
    run->batch.first = run->earlier.end;
  }
  return run_schedule(&run->schedule, &run->batch, sink, error);
}

// Whatever stops the run, the work that is done is kept.
static bool solve(Run *run, Error *error) {
  const Sweep *sweep = run->sweep;
  Error ignored;
  begin_phase(run, SSW_PHASE_SOLVING);
  run->solving_began = seconds_now();
  if (sweep->on_progress) {
    sweep->on_progress(sweep->progress_user, run->source.first, run->source.end, NAN);
  }
  const Sink sink = {format, commit, run, pulse};
  run->batch = run->source;
  const bool solved = run->study.spec.design.type == DESIGN_OPTIMISE
                          ? optimise(run, &sink, error)
                          : solve_design(run, &sink, error);
  run->solving_ended = seconds_now();
  if (solved || !run->folder.path) return solved;
  if (!save_checkpoint(&run->folder, &ignored) || error->code != SSW_CANCELLED) return false;
  set_error(error, SSW_CANCELLED,
            "stopped after %lld of %lld cases, which are saved in %s; run the same command again "
            "to go on",
            run->folder.progress.position, run->source.end, run->folder.path);
  return false;
}

// Solves some cases again, in other ways.
static bool check_results(Run *run) {
  const char *folder = run->folder.path;
  bool stored;
  begin_phase(run, "checking the results");
  if (run->source.first && !run->revised) {
    TRY(sample_folder(&run->audit, &run->study.arena, folder, &stored));
    TRY(sample_folder(&run->from_rest, &run->study.arena, folder, &stored));
  }
  TRY(check_basis(run->sweep, &run->study, folder, run->record));
  TRY(check_from_rest(run->sweep, &run->from_rest, run->record));
  return finish_audit(&run->audit, &run->schedule, folder, run->record, &run->notes,
                      run->study.arena.error);
}

// From the tables, with the checks that need them.
static bool derive(Run *run) {
  Arena *arena = &run->study.arena;
  begin_phase(run, "finding the answer");
  TRY(derive_answer(arena, run->folder.path, run->record, false));
  TRY(check_results(run));
  begin_phase(run, "fitting surfaces and writing the report");
  const double solved = fmax(1, (double)(run->source.end - run->source.first));
  TRY(add_pictures(run->sweep, &run->study, run->folder.path, run->effort.seconds / solved,
                   run->record));
  return derive_pages(arena, run->folder.path, run->record, false, &run->sweep->summary);
}

static bool publish(Run *run) {
  const Folder *folder = &run->folder;
  Arena *arena = &run->study.arena;
  TRY(publish_tables(&run->folder));
  begin_phase(run, "trying the optimum");
  if (run->optimiser.study) {
    TRY(write_optimum(&run->study, &run->optimiser, &run->schedule, folder->path, run->record));
  }
  record_hardware(run->record, &run->schedule.hardware);
  finish_record(folder, run->record);
  TRY(derive(run));

  // What the run cost.
  cJSON *timings = cJSON_AddObjectToObject(run->record, "timings");
  cJSON_AddNumberToObject(timings, "prepare_s", run->solving_began - run->began);
  cJSON_AddNumberToObject(timings, "solve_s",
                          run->solving_ended - run->solving_began + folder->progress.seconds);
  cJSON_AddNumberToObject(timings, "finish_s", seconds_now() - run->solving_ended);
  cJSON *kernels = cJSON_AddObjectToObject(run->record, "kernels");
  cJSON_AddNumberToObject(kernels, "seconds", run->effort.seconds);
  cJSON_AddNumberToObject(kernels, "lane_rounds", run->effort.rounds);
  cJSON_AddNumberToObject(kernels, "busy_lane_rounds", run->effort.busy_rounds);
  cJSON_AddNumberToObject(run->record, "resumed_at_case", (double)run->source.first);
  if (run->earlier.kept) {
    cJSON_AddNumberToObject(run->record, "kept_cases", (double)run->earlier.kept);
  }
  TRY(complete_folder(&run->folder, run->record));
  return discard_earlier(arena, folder->path);
}

static bool summarise(Run *run) {
  const Hardware *hardware = &run->schedule.hardware;
  const Progress *progress = &run->folder.progress;
  Buffer *text = &run->sweep->summary;
  if (run->folder.path) {
    TRY(describe_answer(&run->study.arena, run->folder.path, member(run->record, "study"), text));
  }
  const long long cases = describe_counts(progress, TABLE_CASES, text);
  const long long points = describe_counts(progress, TABLE_POINTS, text);
  const double seconds = run->solving_ended - run->solving_began + progress->seconds;
  describe_reasons(progress, text);
  describe_warnings(run->record, text);
  describe_solved_by(run->folder.solved_by, text);
  if (run->folder.state == FOLDER_COMPLETE) {
    if (run->revised && run->notes.size) buffer_append(text, run->notes.data, run->notes.size);
    buffer_print(text, "%s was complete already%s; add --overwrite to solve it again.\n",
                 run->folder.path,
                 run->revised ? ", and what is made from its tables is now up to date" : "");
    return true;
  }

  // The speed, and the hardware that gave it.
  if (run->notes.size) buffer_append(text, run->notes.data, run->notes.size);
  if (run->earlier.kept) {
    buffer_print(text, "Kept %lld cases of the earlier run.\n", run->earlier.kept);
  }
  if (run->source.first) buffer_print(text, "Resumed after %lld cases.\n", run->source.first);
  const double solved = (double)(cases - run->earlier.kept);
  buffer_print(text, "Throughput: %.*f cases/s", solved < 10 * seconds ? 2 : 0, solved / seconds);
  if (points) {
    buffer_print(text, ", %.0f points/s", (double)points * solved / (double)cases / seconds);
  }
  const bool cpu = hardware->backend == &cpu_backend;
  buffer_print(text, " (%.3g s; %s, %s, %s: %d)\n", seconds, hardware->backend->name,
               hardware->facts.name, cpu ? "threads" : "devices",
               cpu ? hardware->threads : hardware->devices);
  if (run->sweep->team.size > 1) buffer_print(text, "Ranks: %d\n", run->sweep->team.size);
  if (run->folder.path) buffer_print(text, "Results: %s\n", run->folder.path);
  return true;
}

static bool prepare_run(Run *run, Error *error) {
  Sweep *sweep = run->sweep;
  const Options *options = &sweep->options;
  begin_phase(run, "preparing the model");
  TRY(prepare_sweep(sweep, &run->study));
  run->design = (DesignSource){&run->study.problem.design, options->shard};
  run->source = design_source(&run->design);
  run->schedule =
      (Schedule){.solver = &run->study.solver, .window = options->batch, .stop = &sweep->stop};
  const DesignSpec *design = &run->study.spec.design;
  if (design->type == DESIGN_OPTIMISE && options->shard.count > 1) {
    return REFUSE(
        error,
        "--shard: an optimisation cannot be cut into shards, as each generation needs the last");
  }

  // Choose the hardware for the jobs that can be solved side by side.
  const double at_once =
      (double)run->source.end / (design->type == DESIGN_OPTIMISE ? design->generations : 1);
  TRY(begin_audit(&run->study, run->design, options->audit, &run->audit, error));
  TRY(begin_audit(&run->study, run->design, points_from_rest(&run->study), &run->from_rest, error));
  TRY(choose_hardware(options->backend, options->threads, &run->study.solver,
                      (CaseCounts){(double)run->source.end, at_once}, &run->schedule.hardware,
                      &run->notes, error));
  if (sweep->team.size > 1) share_machine(&sweep->team, options->threads, &run->schedule.hardware);

  // The record's identity ties the run to its folder. Ranks must share their version too.
  TRY(begin_record(&run->study.arena, &run->study.problem, run->design.shard, &run->record));
  run->identity = record_identity(&run->study.arena, run->record);
  TRY(run->identity);
  const uint64_t version = hash_bytes(HASH_START, SLIPSWEEP_VERSION, sizeof SLIPSWEEP_VERSION);
  run->schedule.sweep_hash = hash_bytes(version, run->identity, strlen(run->identity));
  return true;
}

static bool help(Run *run, Error *error) {
  const Sweep *sweep = run->sweep;
  const bool prepared = prepare_run(run, error);
  if (prepared) begin_phase(run, SSW_PHASE_SOLVING);
  if (prepared && sweep->on_progress) {
    sweep->on_progress(sweep->progress_user, 0, run->source.end, NAN);
  }
  serve_leader(&sweep->team, prepared ? &run->schedule : NULL, check_against_cpu, run, error);
  return true;
}

static bool revisit(Run *run) {
  Folder *folder = &run->folder;
  const bool audits = run->audit.count > 0;
  bool stored;
  int kinds;
  run->revised = audits || needs_revision(folder);
  if (!run->revised) {
    adopt_warnings(run->record, folder->found.root);
    return true;
  }
  TRY(sample_folder(&run->audit, folder->arena, folder->path, &stored));
  if (!stored) {
    return REFUSE(folder->arena->error,
                  "%s: has no table of points to audit; add --overwrite to solve it again",
                  folder->path);
  }
  TRY(open_revision(folder, run->record, audits, &kinds));
  TRY(derive(run));
  return close_revision(folder, run->record, kinds);
}

static bool finish_without_folder(Run *run) {
  warn_of_cautions(&run->tally, run->record);
  return check_results(run);
}

static bool lead(Run *run, Error *error) {
  Sweep *sweep = run->sweep;
  TRY(prepare_run(run, error));
  TRY(open_results(run));
  if (sweep->team.size > 1) {
    run->schedule.team = &sweep->team;
    cJSON_AddNumberToObject(run->record, "ranks", sweep->team.size);
  }
  warn_about_sweep(&run->study, run->record, &run->notes);
  if (run->folder.state == FOLDER_COMPLETE) {
    TRY(revisit(run));
  } else {
    TRY(solve(run, error));
    run->schedule.team = NULL;  // the helpers know only the sweep's own cases
    TRY(run->folder.path ? publish(run) : finish_without_folder(run));
  }
  TRY(summarise(run));
  adopt_warnings(sweep->record, run->record);
  return buffer_check(&sweep->summary, error);
}

ssw_code run_sweep(Sweep *sweep, Error *error) {
  Run run = {.sweep = sweep, .began = seconds_now()};
  const bool finished = sweep->team.rank ? help(&run, error) : lead(&run, error);
  if (sweep->team.rank == 0) dismiss_helpers(&sweep->team);
  const Progress *progress = &run.folder.progress;
  const bool all_ok = progress->statuses[TABLE_CASES][SSW_STATUS_OK] == progress->position;
  const bool warned = sweep->options.strict && first_child(member(sweep->record, "warnings"));
  if (finished) *error = (Error){all_ok && !warned ? SSW_OK : SSW_FLAGGED, ""};
  close_folder(&run.folder);
  release_earlier(&run.earlier);
  buffer_release(&run.audit.sampled);
  buffer_release(&run.from_rest.sampled);
  buffer_release(&run.notes);
  cJSON_Delete(run.record);
  release_study(&run.study);
  atomic_store(&sweep->stop, false);
  return error->code;
}
