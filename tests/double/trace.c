// Writes a line of JSON to DOUBLE_TRACE for each call that a GPU would spend time on, with the time
// that host/backend/projection.h gives it.
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "tests/double/double.h"

Event *running_event;

static _Thread_local double started = -1, worked;

static FILE *trace_file(void) {
  static FILE *file;
  if (!file && getenv("DOUBLE_TRACE")) file = fopen(getenv("DOUBLE_TRACE"), "we");
  return file;
}

static double thread_seconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

void stop_host_clock(void) {
  if (started >= 0) worked += thread_seconds() - started;
}

void start_host_clock(void) {
  if (trace_file()) started = thread_seconds();
}

Event begin_event(const char *kind, const char *name, int stream) {
  static long long events;
  static int threads;
  static _Thread_local int thread;
  if (!thread) thread = ++threads;
  const Event event = {.number = events++,
                       .thread = thread,
                       .stream = stream,
                       .host_seconds = worked,
                       .kind = kind,
                       .name = name};
  worked = 0;
  return event;
}

static void write_event(const Event *event, Duration time) {
  FILE *file = trace_file();
  const Counts *counts = &event->counts;
  const Demand *demand = &counts->demand;
  if (!file) return;
  fprintf(file,
          "{\"number\":%lld,\"thread\":%d,\"stream\":%d,\"host\":%.6g,\"kind\":\"%s\","
          "\"name\":\"%s\",\"work\":%.6g,\"span\":%.6g,\"link_bytes\":%.0f,\"bytes\":%.0f",
          event->number, event->thread, event->stream, event->host_seconds, event->kind,
          event->name, time.work, time.span, event->link_bytes, demand->bytes);
  if (counts->blocks) fprintf(file, ",\"blocks\":%.0f", counts->blocks);
  if (event->program) {
    fprintf(
        file,
        ",\"warp_instructions\":%.0f,\"thread_instructions\":%.0f,\"double_instructions\":%.0f,"
        "\"wanted_bytes\":%.0f,\"resident_warps\":%d,\"registers\":%d,\"stack\":%d,\"spilled\":%d",
        counts->warp_instructions, counts->thread_instructions, counts->double_instructions,
        counts->wanted_bytes, demand->resident_warps, event->program->real_registers,
        event->program->stack_bytes, event->program->spilled_bytes);
  }
  fputs("}\n", file);
  fflush(file);
}

void trace_event(const Event *event) {
  const double copying = event->link_bytes / (REACHED_SHARE * LINK_BYTES_A_SECOND);
  const Duration computing = project_time(&current_profile()->rates, &event->counts.demand);
  write_event(event, copying > 0 ? (Duration){copying, copying} : computing);
}

void trace_setup(const char *name, double seconds, double bytes) {
  Event event = begin_event("setup", name, 0);
  event.counts.demand.bytes = bytes;
  write_event(&event, (Duration){0, seconds});
}

void meter_library(double multiplications, double share, double bytes, double cycles) {
  running_event->counts.demand =
      (Demand){.double_slots = multiplications / WARP * REACHED_SHARE / share,
               .bytes = bytes,
               .longest_cycles = cycles};
}
