// A few cases are timed on one thread. If they are slow, one is timed alone; and if even that is
// too slow, the time is forecast from the sizes.
#include "host/study/timing.h"

#include <math.h>
#include <time.h>

#include "host/base/number.h"
#include "host/schedule/hardware.h"

enum { TIMED_CASES = 16, USUAL_LANES = 4 };
#define FEW_CASES_SECONDS 1.0
#define ONE_CASE_SECONDS 4.0

typedef struct {
  atomic_bool stop, done;
  double end;
  bool finished;
  double seconds;
  Effort effort;
} Trial;

static void fill_scattered(const void *context, long long position, Case *own) {
  const Design *design = context;
  own->index = design->cases <= TIMED_CASES
                   ? position
                   : (long long)(scramble((uint64_t)position) % (uint64_t)design->cases);
  design_case(design, own->index, own->parameters);
}

static void *stop_when_late(void *argument) {
  Trial *trial = argument;
  const struct timespec millisecond = {0, 1000000};
  while (!atomic_load(&trial->done)) {
    if (seconds_now() > trial->end) atomic_store(&trial->stop, true);
    nanosleep(&millisecond, NULL);
  }
  return NULL;
}

static bool count_effort(void *context, const Chunk *chunk, Error *error) {
  (void)error;
  add_effort(context, chunk->effort);
  return true;
}

static bool time_cases(Study *study, Hardware cpu, long long cases, double allowed, Trial *trial) {
  Error *error = study->arena.error;
  const double start = seconds_now();
  Schedule schedule = {.solver = &study->solver, .hardware = cpu, .stop = &trial->stop};
  const Source source = {0, cases, fill_scattered, &study->problem.design};
  pthread_t watch;
  schedule.hardware.threads = 1;
  trial->end = start + allowed;
  if (pthread_create(&watch, NULL, stop_when_late, trial) != 0) {
    return FAIL(error, "cannot start a thread");
  }
  trial->finished = run_schedule(&schedule, &source,
                                 &(Sink){.commit = count_effort, .context = &trial->effort}, error);
  trial->seconds = seconds_now() - start;
  atomic_store(&trial->done, true);
  pthread_join(watch, NULL);
  return trial->finished || error->code == SSW_CANCELLED;
}

static void describe_time(const char *word, double seconds, const Hardware *cpu, Buffer *text) {
  static const struct {
    const char *name;
    double seconds;
  } units[] = {
      {"s", 1}, {"minutes", 60}, {"hours", 3600}, {"days", 86400}, {"years", 365 * 86400.}};
  int unit = 0;
  while (unit + 1 < COUNT_OF(units) && seconds >= 2 * units[unit + 1].seconds) unit++;
  const double count = seconds / units[unit].seconds;
  buffer_print(text, count < 10 ? "Expected time: %s %.2g" : "Expected time: %s %.0f", word, count);
  buffer_print(text, " %s on the CPU (%s, %d threads), ", units[unit].name, cpu->facts.name,
               cpu->threads);
}

// Fewer jobs than would fill every lane take as long as that many.
static bool describe_forecast(Study *study, const Hardware *cpu, Buffer *text) {
  const Solver *solver = &study->solver;
  const double cases = (double)study->problem.design.cases;
  const double least = ONE_CASE_SECONDS * fmax(1, cases / (cpu->threads * USUAL_LANES));
  Forecast forecast = {0};
  if (!solver->on_host) {
    const double filling = fmax(cases, cpu->threads * fmax(1, USUAL_LANES / solver->typical.jobs));
    TRY(forecast_sweep(solver, (CaseCounts){filling, filling}, cpu, NULL, &forecast,
                       study->arena.error));
  }
  describe_time(forecast.cpu_seconds > least ? "roughly" : "at least",
                fmax(least, forecast.cpu_seconds), cpu, text);
  buffer_print(text, "from its size, since one case takes over %.0f s\n", ONE_CASE_SECONDS);
  return true;
}

bool estimate_time(Study *study, int threads, Buffer *text) {
  const double cases = (double)study->problem.design.cases;
  const long long timed = (long long)fmin(cases, TIMED_CASES);
  Hardware cpu;
  Trial few = {0};
  Trial one = {0};
  TRY(choose_cpu(threads, &cpu, study->arena.error));
  if (timed > 1) TRY(time_cases(study, cpu, timed, FEW_CASES_SECONDS, &few));
  if (few.finished) {
    describe_time("about", few.seconds * fmax(1, cases / (double)timed / cpu.threads), &cpu, text);
    buffer_print(text, "from %lld cases\n", timed);
    return true;
  }

  // Other cases would fill the lanes that one leaves idle.
  TRY(time_cases(study, cpu, 1, ONE_CASE_SECONDS, &one));
  if (!one.finished) return describe_forecast(study, &cpu, text);
  const double busy = one.effort.rounds > 0 ? one.effort.busy_rounds / one.effort.rounds : 1;
  describe_time("about", one.seconds * fmax(1, cases * busy / cpu.threads), &cpu, text);
  buffer_print(text, "from one case\n");
  return true;
}
