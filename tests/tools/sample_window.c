// usage: sample_window SWEEP cpu|cuda THREADS [CASES]
//
// Sizes the windows as a run of the whole sweep on so many threads would, and solves one of them on
// this thread, as one of that run's workers. Its cases are spread over the whole design; there are
// CASES of them if that is given. Prints what it took, as JSON.
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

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

static double processor_seconds(void) {
  struct rusage usage;
  getrusage(RUSAGE_SELF, &usage);
  return (double)(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) +
         1e-6 * (double)(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec);
}

static bool sample(Study *study, const Hardware *hardware, long long cases, Error *error) {
  atomic_bool stop = false;
  const Design *design = &study->problem.design;
  const Schedule schedule = {.solver = &study->solver, .hardware = *hardware, .stop = &stop};
  const Source source = {0, design->cases, fill_spread, design};
  const Folder folder = {.table = study->solver.table,
                         .points = study->spec.output.points,
                         .name = {[TABLE_CASES] = "", [TABLE_POINTS] = ""}};
  WindowSizes sizes = size_windows(&schedule, (double)design->cases, 0);
  const double window = fmin(sizes.best, ceil((double)design->cases / sizes.workers));
  Chunk chunk = {.count = cases ? cases : (long long)window};
  Station station;
  sizes.threads_each = 1;
  Hardware cpu;
  Forecast forecast;
  TRY(choose_cpu(hardware->threads, &cpu, error));
  TRY(forecast_sweep(&study->solver, (CaseCounts){(double)design->cases, (double)design->cases},
                     &cpu, hardware->backend == &cpu_backend ? NULL : hardware, &forecast, error));

  forget_peak_memory();
  const double resident = status_bytes("VmRSS:");
  const double start = processor_seconds();
  bool solved = open_station(&schedule, &sizes, hardware->first_device, &station, error);
  if (solved)
    solved = solve_chunk(&schedule, &source, &sizes, &station, (Pulse){ignore_beat, NULL}, &chunk,
                         error);
  if (solved) solved = format_chunk(&folder, &chunk, error);
  if (solved) {
    printf(
        "{\"forecast\":%g,\"all_cases\":%lld,\"workers\":%d,\"window\":%.0f,\"cases\":%lld,\"ok\":%"
        "lld,\"points\":%"
        "zu,"
        "\"seconds\":%g,\"lane_rounds\":%.0f,\"busy_rounds\":%.0f,\"bytes_before\":%.0f,\"bytes_"
        "grown\":%.0f}\n",
        hardware->backend == &cpu_backend ? forecast.cpu_seconds : forecast.gpu_seconds,
        design->cases, sizes.workers, window, chunk.count,
        chunk.statuses[TABLE_CASES][SSW_STATUS_OK],
        row_count(study->solver.table + TABLE_POINTS, chunk.rows + TABLE_POINTS),
        processor_seconds() - start, chunk.effort.rounds, chunk.effort.busy_rounds, resident,
        status_bytes("VmHWM:") - resident);
  }
  close_station(&station);
  release_rows(chunk.rows);
  release_rows(chunk.text);
  return solved;
}

int main(int argc, char **argv) {
  Error error = {0};
  Study study = {0};
  Hardware hardware;
  if (argc < 4) return 2;
  Json json = {.path = argv[1], .error = &error};
  const int threads = (int)strtol(argv[3], NULL, 10);
  bool sound = read_json(&json, MOST_SWEEP_BYTES);
  if (sound) sound = prepare_study(&json, 1, &study);
  if (sound)
    sound = strcmp(argv[2], "cpu") == 0 ? choose_cpu(threads, &hardware, &error)
                                        : choose_cuda(&hardware, &error);
  hardware.threads = threads;
  if (sound) sound = sample(&study, &hardware, argc > 4 ? strtoll(argv[4], NULL, 10) : 0, &error);
  if (!sound) fprintf(stderr, "%s\n", error.message);
  release_study(&study);
  cJSON_Delete(json.root);
  return !sound;
}
