#include "host/cli/ranks.h"

#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>

#include "host/cli/mpi/plugin.h"

static const MpiPlugin *mpi;

static bool give_up(ssw_error *error, const char *why) {
  error->code = SSW_FAILED;
  snprintf(error->message, sizeof error->message,
           "slipsweep: cannot run under MPI: %s. Use --shard instead.", why);
  return false;
}

bool join_ranks(ssw_team *team, ssw_error *error) {
  const char *size = getenv("OMPI_COMM_WORLD_SIZE");
  if (!size) size = getenv(getenv("PMIX_RANK") ? "SLURM_STEP_NUM_TASKS" : "PMI_SIZE");
  *team = (ssw_team){.size = 1, .local_size = 1};
  if (!size || strtol(size, NULL, 10) < 2) return true;

  // The program's run path leads to it.
  void *plugin = dlopen("libslipsweep_mpi.so", RTLD_NOW | RTLD_GLOBAL);
  if (!plugin) return give_up(error, dlerror());
  mpi = dlsym(plugin, "slipsweep_mpi");
  if (mpi && mpi->join(team)) return true;
  return give_up(error, "the MPI library does not support threads");
}

void leave_ranks(void) {
  if (mpi) mpi->leave();
}
