// A portion is the jobs of one rung that a stream solves together. It uploads them, computes in
// bounded bursts until the device's count of finished jobs is full, and downloads the results.
#ifndef SSW_HOST_BACKEND_CUDA_PORTION_H
#define SSW_HOST_BACKEND_CUDA_PORTION_H

#include "host/backend/cuda/engine.h"
#include "kernels/cuda/launch.h"

typedef struct Path Path;

typedef struct {
  Engine *engine;
  Stream *stream;
  const Path *path;
  const Assignment *work;
  size_t first;  // of the assignment's jobs
  Launch launch;
  bool steps_in_teams;
  int bursts;          // so far
  double idle_rounds;  // that lanes without a job have been through
  // The libraries' own room
  void *fft_area;
  double *lu_area;
  int *lu_info;
} Portion;

// One way of solving a rung on the device.
struct Path {
  // Sets how many takers the launch should have for its jobs, and anything else that is constant.
  void (*shape)(Portion *portion);
  int least_takers;
  // Adds what so many takers need.
  bool (*list_needs)(Portion *portion, Needs *needs, Error *error);
  // `counters` are those after the last burst. Sets how many rounds this one may take.
  bool (*enqueue_burst)(Portion *portion, const unsigned long long *counters, int *rounds,
                        Error *error);
  bool counts_every_lane;  // idle_rounds has the busy ones too
};

extern const Path stepping_path, fused_path, staged_path;

// fused.c

bool can_fuse(const Plan *plan);

// unpack.c: `words` is 0 if the last burst did not pack them.
bool download_packed(Portion *portion, size_t words, Error *error);

// portion.c
bool solve_on_gpu(Engine *engine, const Assignment *work, int count, Error *error);

#endif
