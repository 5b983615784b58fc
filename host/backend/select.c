#include "host/backend/select.h"
#include "host/base/memory.h"

#include <dlfcn.h>
#include <limits.h>
#include <math.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "host/base/file.h"
#include "host/base/limits.h"
#include "host/base/number.h"

// Reads up to two numbers from a small file; those that are not there stay as they were.
static void read_numbers(const char *folder, const char *name, double *first, double *second) {
  char path[PATH_MAX + 64], line[64];
  snprintf(path, sizeof path, "%s/%s", folder, name);
  FILE *file = fopen(path, "re");
  if (!file) return;
  const char *end = fgets(line, sizeof line, file) ? parse_number(line, first) : NULL;
  if (end && end > line && *end == ' ' && second) parse_number(end + 1, second);
  fclose(file);
}

// The least quota, in cores, on the way from this process's cgroup (version 1 or 2) up to the root.
static double cgroup_cores(void) {
  const char *root =
      getenv("SLIPSWEEP_CGROUP_ROOT") ? getenv("SLIPSWEEP_CGROUP_ROOT") : "/sys/fs/cgroup";
  char line[PATH_MAX / 2], folder[PATH_MAX];
  double cores = INFINITY;
  FILE *groups = fopen("/proc/self/cgroup", "re");
  while (groups && fgets(line, sizeof line, groups)) {
    const bool unified = strncmp(line, "0::", 3) == 0;
    char *group = strchr(line, '/');
    if (!group ||
        !(unified || strstr(line, ":cpu,") || strstr(line, ":cpu:") || strstr(line, ",cpu:"))) {
      continue;
    }
    group[strcspn(group, "\n")] = 0;
    for (char *end = group + strlen(group); end; end = strrchr(group, '/')) {
      double quota = -1;
      double period = 1e5;  // the kernel's default, in microseconds
      *end = 0;
      snprintf(folder, sizeof folder, "%s%s%s", root, unified ? "" : "/cpu", group);
      read_numbers(folder, unified ? "cpu.max" : "cpu.cfs_quota_us", &quota, &period);
      if (!unified) read_numbers(folder, "cpu.cfs_period_us", &period, NULL);
      if (quota > 0) cores = fmin(cores, quota / period);
    }
  }
  if (groups) fclose(groups);
  return cores;
}

static int default_threads(void) {
  cpu_set_t allowed;
  const int cores = sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? CPU_COUNT(&allowed) : 1;
  return (int)fmax(1, fmin(fmin(cores, MOST_THREADS), ceil(cgroup_cores())));
}

bool choose_cpu(int threads, Hardware *hardware, Error *error) {
  const char *forced = getenv("SLIPSWEEP_ISA");
  int count;
  *hardware = (Hardware){
      .backend = &cpu_backend, .devices = 1, .threads = threads ? threads : default_threads()};
  TRY(reserve_blas_buffers(&hardware->threads, error));
  TRY(cpu_backend.count_devices(&count, error));
  for (hardware->first_device = count - 1; hardware->first_device >= 0; hardware->first_device--) {
    TRY(cpu_backend.describe(hardware->first_device, &hardware->facts, error));
    if (!forced || !*forced || strcmp(forced, hardware->facts.name) == 0) return true;
  }
  return REFUSE(error, "SLIPSWEEP_ISA=%.40s: this processor runs scalar, portable%s%s", forced,
                count > 2 ? ", avx2" : "", count > 3 ? ", avx512" : "");
}

// The plug-in lies beside the file that this code is in, or where it is installed relative to that.
static void *open_plugin(Error *error) {
  static const char *const places[] = {"", "/slipsweep", ("/" PLUGIN_FROM_PROGRAM)};
  char own[PATH_MAX], path[PATH_MAX + 128];
  Dl_info found;
  const bool in_library =
      dladdr(&cpu_backend, &found) && strstr(found.dli_fname, "libslipsweep.so");
  char *slash =
      realpath(in_library ? found.dli_fname : "/proc/self/exe", own) ? strrchr(own, '/') : NULL;
  for (int i = 0; slash && i < COUNT_OF(places); i++) {
    snprintf(path, sizeof path, "%.*s%s/libslipsweep_cuda.so", (int)(slash - own), own, places[i]);
    if (!file_exists(path)) continue;
    void *plugin = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    if (!plugin) set_error(error, SSW_FAILED, "the CUDA plug-in cannot be loaded: %s", dlerror());
    return plugin;
  }
  set_error(error, SSW_FAILED,
            "this slipsweep was built without the CUDA Toolkit; install it and build again");
  return NULL;
}

bool may_have_gpu(void) {
  const char *named = getenv("SLIPSWEEP_CUDA_PLUGIN");
  return (named && *named) || dlopen("libcuda.so.1", RTLD_LAZY | RTLD_LOCAL);
}

// The plug-in and its libraries stay loaded: the CUDA runtime cannot be unloaded safely.
bool choose_cuda(Hardware *hardware, Error *error) {
  const char *named = getenv("SLIPSWEEP_CUDA_PLUGIN");
  void *plugin;
  if (named && *named) {
    plugin = dlopen(named, RTLD_NOW | RTLD_LOCAL);
    if (!plugin) return FAIL(error, "SLIPSWEEP_CUDA_PLUGIN: %s", dlerror());
  } else {
    if (!may_have_gpu()) {
      return FAIL(error, "no NVIDIA driver is installed (there is no libcuda.so.1)");
    }
    plugin = open_plugin(error);
    TRY(plugin);
  }
  *hardware = (Hardware){.backend = dlsym(plugin, PLUGIN_ENTRY), .threads = 1};
  if (!hardware->backend || hardware->backend->version != BACKEND_VERSION) {
    return FAIL(error, "the CUDA plug-in is from another version of slipsweep");
  }
  TRY(hardware->backend->count_devices(&hardware->devices, error));
  if (hardware->devices > MOST_GPUS) hardware->devices = MOST_GPUS;
  return hardware->backend->describe(0, &hardware->facts, error);
}

void share_machine(const ssw_team *team, int threads, Hardware *hardware) {
  const double share =
      floor(fmin((double)sysconf(_SC_NPROCESSORS_ONLN), cgroup_cores()) / team->local_size);
  if (!threads) hardware->threads = (int)fmax(1, fmin(hardware->threads, share));
  if (hardware->backend != &cpu_backend) {
    hardware->first_device = team->local_rank % hardware->devices;
    hardware->devices = 1;
  }
}

bool describe_devices(Buffer *text, Error *error) {
  Hardware cpu, gpu;
  DeviceFacts facts;
  Error why;
  int count;
  TRY(choose_cpu(0, &cpu, error));
  TRY(cpu_backend.count_devices(&count, error));
  buffer_print(text, "cpu: %s, %d threads (it runs:", cpu.facts.name, cpu.threads);
  for (int i = 0; i < count; i++) {
    TRY(cpu_backend.describe(i, &facts, error));
    buffer_print(text, " %s", facts.name);
  }
  buffer_print(text, ")\n");

  if (!choose_cuda(&gpu, &why)) {
    buffer_print(text, "cuda: none, because %s\n", why.message);
    return true;
  }
  for (int i = 0; i < gpu.devices && gpu.backend->describe(i, &facts, &why); i++) {
    buffer_print(text, "cuda %d: %s, %.1f GB, a nominal %.0f GFLOP/s in double precision\n", i,
                 facts.name, facts.gigabytes, facts.gigaflops);
  }
  return true;
}
