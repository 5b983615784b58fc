#include "host/backend/forecast.h"

#include "host/backend/workload.h"

// The figures here are fitted to the workloads of bench/gpu.py, which prints each forecast beside
// the measured or metered time.
typedef enum {
  WAY_FEW_STEPS,
  WAY_STEPS,
  WAY_TEAM_STEPS,
  WAY_FUSED,
  WAY_STAGED,
  WAY_ITERATIVE,
  WAYS
} Way;

typedef struct {
  double cpu_share;   // of a core's nominal peak; above 1 where the CPU passes over stuck contacts
  double host_share;  // of the CPU's time, that stays on the host beside a GPU
  int jobs_a_warp;
  // Of a warp, for each multiplication of one job
  double slots, double_slots, cycles, bytes;
  int registers;
  double shared_bytes;
  double calls;  // for a round of a worker's jobs
} WayCosts;

static const WayCosts costs[WAYS] = {
    [WAY_FEW_STEPS] = {0.6, 0.001, WARP_LANES, 2.2, 1.5, 16, 0, 255, 0, 0},
    [WAY_STEPS] = {0.5, 0.001, WARP_LANES, 4, 1.5, 60, 4, 168, 20e3, 0},
    [WAY_TEAM_STEPS] = {0.55, 0.001, 1, 1, 0.3, 11, 0.3, 128, 8e3, 0},
    [WAY_FUSED] = {0.3, 0.15, 1, 0.65, 0.15, 4, 0, 128, 13e3, 0},
    [WAY_STAGED] = {0.3, 0.15, 1, 0.8, 0.2, 24, 12, 168, 0, 10},
    [WAY_ITERATIVE] = {1.1, 0.11, 1, 0.06, 0.08, 0.2, 3, 128, 0, 400}};

enum {
  GMRES_VECTORS = 20,           // in a step
  WINDOW_CALLS = 80,            // of the driver, for a window's rounds of jobs
  REFINED_WINDOW_CALLS = 1100,  // with their waits, where the last jobs take the libraries' path
};

static Way way_of(const Plan *plan) {
  if (plan->kind == KERNEL_STEP && steps_in_teams(plan, false)) return WAY_TEAM_STEPS;
  if (plan->kind == KERNEL_STEP) return steps_in_registers(plan) ? WAY_FEW_STEPS : WAY_STEPS;
  if (plan->balance.iterative) return WAY_ITERATIVE;
  return is_likely_fused(plan->balance.unknowns) ? WAY_FUSED : WAY_STAGED;
}

static double multiplications(const Plan *plan) {
  if (plan->kind == KERNEL_STEP) return step_multiplications(plan);
  if (!plan->balance.iterative) return round_multiplications(plan);
  double sum = GMRES_VECTORS * (double)plan->balance.unknowns *
               (plan->system.terms + plan->balance.block_width);
  for (int j = 0; j < plan->system.joints; j++) {
    sum += joint_multiplications(plan, plan->system.joint + j);
  }
  return sum;
}

static double core_seconds(const Outlook *outlook, double gigaflops) {
  const double flops = 2 * multiplications(outlook->plan) * outlook->rounds * outlook->jobs;
  return flops / (1e9 * gigaflops * costs[way_of(outlook->plan)].cpu_share);
}

double forecast_cpu_seconds(const Outlook *outlook, const DeviceFacts *cpu) {
  return core_seconds(outlook, cpu->gigaflops) / outlook->threads;
}

double forecast_gpu_seconds(const Outlook *outlook, const DeviceFacts *cpu, const DeviceFacts *gpu,
                            int devices) {
  const WayCosts *own = costs + way_of(outlook->plan);
  const double each = multiplications(outlook->plan);
  const double at_once = fmin(outlook->jobs, outlook->at_once);
  const double warps = ceil(at_once / devices / own->jobs_a_warp);
  const double rounds = outlook->rounds * outlook->jobs / at_once;

  // The iterative solver's job is spread over many warps.
  const double spread = own == costs + WAY_ITERATIVE ? outlook->plan->system.joints : 1;
  const Demand demand = {
      .slots = warps * each * own->slots,
      .double_slots = warps * each * own->double_slots,
      .bytes = warps * each * own->bytes,
      .cycles = warps * each * own->cycles,
      .longest_cycles = each * own->cycles / spread,
      .resident_warps = resident_warps(&gpu->rates, 1, own->registers, own->shared_bytes)};
  const double calling = own->calls * outlook->workers * LAUNCH_SECONDS;
  const double hosting = own->host_share * core_seconds(outlook, cpu->gigaflops) /
                         fmin(outlook->threads, outlook->workers);
  const double windows = outlook->workers * outlook->jobs / at_once;
  const double turning =
      windows * (outlook->refined ? REFINED_WINDOW_CALLS : WINDOW_CALLS) * LAUNCH_SECONDS;
  return fmax(rounds * fmax(project_time(&gpu->rates, &demand).span, calling), turning) + hosting;
}
