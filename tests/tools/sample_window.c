// usage: sample_window SWEEP cpu|cuda THREADS CASES TURNS
//
// Sizes the windows as a run of the whole sweep on so many threads would, and solves one of them on
// this thread TURNS times, as one of that run's workers. Its cases are spread over the whole
// design; there are CASES of them unless that is 0. Prints what the last turn took, as JSON.
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "host/base/number.h"
#include "host/results/folder.h"
#include "host/schedule/hardware.h"
#include "host/schedule/window.h"
#include "host/study/study.h"

#define GOLDEN 0.6180339887498949  // its multiples fall evenly on every axis of a grid

static void fill_spread(const void *context, long long position, Case *own) {
  const Design *design = context;
  own->index = (long long)(fmod(((double)position + 0.5) * GOLDEN, 1) * (double)design->cases);
  design_case(design, own->index, own->parameters);
}

static void ignore_beat(void *context, long long rounds) {
  (void)context;
  (void)rounds;
}

// A field of /proc/self/status.
static double status_bytes(const char *name) {
  char line[256];
  double kilobytes = NAN;
  FILE *file = fopen("/proc/self/status", "re");
  while (file && fgets(line, sizeof line, file)) {
    if (strncmp(line, name, strlen(name)) == 0) kilobytes = strtod(line + strlen(name), NULL);
  }
  if (file) fclose(file);
  return 1024 * kilobytes;
}

// So that the condensation's memory neither counts as the window's, nor is used again by it.
static void forget_peak_memory(void) {
  malloc_trim(0);
  FILE *file = fopen("/proc/self/clear_refs", "we");
  if (!file) return;
  fputs("5", file);
  fclose(file);
}

static bool solve_turns(const Schedule *schedule, const Study *study, const WindowSizes *sizes,
                        long turns, Chunk *chunk, Error *error) {
  const Design *design = &study->problem.design;
  const Source source = {0, design->cases, fill_spread, design};
  const Folder folder = {.table = study->solver.table,
                         .points = study->spec.output.points,
                         .name = {[TABLE_CASES] = "", [TABLE_POINTS] = ""}};
  Station station;
  bool solved = open_station(schedule, sizes, schedule->hardware.first_device, &station, error);
  for (long turn = 0; solved && turn < turns; turn++) {
    release_rows(chunk->rows);
    release_rows(chunk->text);
    *chunk = (Chunk){.count = chunk->count};
    solved =
        solve_chunk(schedule, &source, sizes, &station, (Pulse){ignore_beat, NULL}, chunk, error);
    solved = solved && format_chunk(&folder, chunk, error);
  }
  close_station(&station);
  return solved;
}

static bool forecast_seconds(const Study *study, const Hardware *hardware, double *seconds,
                             Error *error) {
  const double cases = (double)study->problem.design.cases;
  const bool on_cpu = hardware->backend == &cpu_backend;
  Hardware cpu;
  Forecast forecast;
  TRY(choose_cpu(hardware->threads, &cpu, error));
  TRY(forecast_sweep(&study->solver, (CaseCounts){cases, cases}, &cpu, on_cpu ? NULL : hardware,
                     &forecast, error));
  *seconds = on_cpu ? forecast.cpu_seconds : forecast.gpu_seconds;
  return true;
}

static void print_fact(const char *name, double value) { printf("\"%s\": %.10g, ", name, value); }

static bool sample(Study *study, const Hardware *hardware, long long cases, long turns,
                   Error *error) {
  atomic_bool stop = false;
  const double all_cases = (double)study->problem.design.cases;
  const Schedule schedule = {.solver = &study->solver, .hardware = *hardware, .stop = &stop};
  WindowSizes sizes = size_windows(&schedule, all_cases, 0);
  const double window = fmin(sizes.best, ceil(all_cases / sizes.workers));
  Chunk chunk = {.count = cases ? cases : (long long)window};
  double forecast;
  sizes.threads_each = 1;
  TRY(forecast_seconds(study, hardware, &forecast, error));

  forget_peak_memory();

  const bool solved = solve_turns(&schedule, study, &sizes, turns, &chunk, error);
  if (solved) {
    printf("{");
    print_fact("forecast", forecast);
    print_fact("all_cases", all_cases);
    print_fact("workers", sizes.workers);
    print_fact("window", window);
    print_fact("cases", (double)chunk.count);
    print_fact("ok", (double)chunk.statuses[TABLE_CASES][SSW_STATUS_OK]);
    print_fact("points",
               (double)row_count(study->solver.table + TABLE_POINTS, chunk.rows + TABLE_POINTS));
    print_fact("lane_rounds", chunk.effort.rounds);
    print_fact("busy_rounds", chunk.effort.busy_rounds);
  }
  release_rows(chunk.rows);
  release_rows(chunk.text);
  if (!solved) return false;
  malloc_trim(0);
  print_fact("peak_bytes", status_bytes("VmHWM:"));
  printf("\"lasting_bytes\": %.0f}\n", status_bytes("VmRSS:"));
  return true;
}

int main(int argc, char **argv) {
  Error error = {0};
  Study study = {0};
  Hardware hardware;
  if (argc != 6) return 2;
  Json json = {.path = argv[1], .error = &error};
  const int threads = (int)strtol(argv[3], NULL, 10);
  bool sound = read_json(&json, MOST_SWEEP_BYTES);
  if (sound) sound = prepare_study(&json, (Richness){0}, &study);
  if (sound) {
    sound = strcmp(argv[2], "cpu") == 0 ? choose_cpu(threads, &hardware, &error)
                                        : choose_cuda(&hardware, &error);
  }
  hardware.threads = threads;
  if (sound) {
    sound =
        sample(&study, &hardware, strtoll(argv[4], NULL, 10), strtol(argv[5], NULL, 10), &error);
  }
  if (!sound) fprintf(stderr, "%s\n", error.message);
  release_study(&study);
  cJSON_Delete(json.root);
  return !sound;
}
