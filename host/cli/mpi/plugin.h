// The MPI plug-in. It is loaded only under an MPI launcher, so the program needs no MPI library
// otherwise.
#ifndef SSW_HOST_CLI_MPI_PLUGIN_H
#define SSW_HOST_CLI_MPI_PLUGIN_H

#include "slipsweep/slipsweep.h"

typedef struct {
  bool (*join)(ssw_team *team);  // false if this MPI cannot be called from threads
  void (*leave)(void);
} MpiPlugin;

#endif
