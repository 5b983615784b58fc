#include "host/schedule/hardware.h"

#include "host/backend/forecast.h"
#include "host/schedule/window.h"

static void forecast_rung(const Solver *solver, const Rung *rung, CaseCounts counts,
                          const Hardware *cpu, const Hardware *gpu, Forecast *forecast) {
  Outlook outlook = {.plan = &rung->plan,
                     .jobs = counts.cases * solver->typical.jobs,
                     .rounds = solver->typical.rounds,
                     .refined = solver->problem->spec->analysis.tolerance > 0,
                     .threads = cpu->threads};
  *forecast = (Forecast){forecast_cpu_seconds(&outlook, &cpu->facts), INFINITY};
  if (!gpu) return;
  const WindowSizes sizes =
      size_windows(&(Schedule){.solver = solver, .hardware = *gpu}, counts.at_once, 0);
  outlook.workers = sizes.workers;
  outlook.at_once = fmin(counts.at_once, sizes.workers * sizes.best) * solver->typical.jobs;
  forecast->gpu_seconds = forecast_gpu_seconds(&outlook, &cpu->facts, &gpu->facts, gpu->devices);
}

bool forecast_sweep(const Solver *solver, CaseCounts counts, const Hardware *cpu,
                    const Hardware *gpu, Forecast *forecast, Error *error) {
  Arena arena = {.error = error};
  Rung rung;
  const bool made = solver->make_rung(solver, &arena, solver->typical.rung, &rung);
  if (made) forecast_rung(solver, &rung, counts, cpu, gpu, forecast);
  arena_release(&arena);
  return made;
}

static bool try_gpus(const Hardware *gpu, Error *error) {
  for (int i = 0; i < gpu->devices; i++) TRY(gpu->backend->try_device(i, error));
  return true;
}

// Sets `why` where it returns false.
static bool gpu_is_better(const Solver *solver, CaseCounts counts, const Hardware *cpu,
                          Hardware *gpu, Error *why) {
  Forecast forecast;
  TRY(choose_cuda(gpu, why));
  gpu->threads = cpu->threads;
  TRY(forecast_sweep(solver, counts, cpu, gpu, &forecast, why));
  const double gpu_seconds = GPU_START_SECONDS + forecast.gpu_seconds;
  if (gpu_seconds >= forecast.cpu_seconds) {
    return FAIL(why, "this sweep is projected to take %.2g times as long on %s",
                gpu_seconds / forecast.cpu_seconds, gpu->facts.name);
  }
  return try_gpus(gpu, why);
}

bool choose_hardware(BackendChoice choice, int threads, const Solver *solver, CaseCounts counts,
                     Hardware *hardware, Buffer *notes, Error *error) {
  Hardware gpu;
  Forecast forecast;
  Error why;
  TRY(choose_cpu(threads, hardware, error));
  if (choice == BACKEND_CPU || solver->on_host) return true;
  if (choice == BACKEND_CUDA) {
    if (!choose_cuda(&gpu, &why)) {
      return FAIL(error, "the CUDA back end cannot run: %s. Use --backend cpu.", why.message);
    }
    if (!try_gpus(&gpu, &why)) {
      return FAIL(error, "the GPU cannot run: %s. Use --backend cpu.", why.message);
    }
    gpu.threads = hardware->threads;
    *hardware = gpu;
    return true;
  }

  // A short sweep is done before a GPU has started.
  if (!may_have_gpu() || counts.cases < 1) return true;
  TRY(forecast_sweep(solver, counts, hardware, NULL, &forecast, error));
  if (forecast.cpu_seconds < GPU_START_SECONDS) return true;
  if (!gpu_is_better(solver, counts, hardware, &gpu, &why)) {
    if (notes) buffer_print(notes, "Note: the GPU is not used, because %s.\n", why.message);
    return true;
  }
  gpu.shares_with_cpu = true;
  gpu.cpu_device = hardware->first_device;
  *hardware = gpu;
  return true;
}
