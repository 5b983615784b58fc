#include "host/cli/mpi/plugin.h"

#include <mpi.h>
#include <pthread.h>
#include <time.h>

// The pieces of a message follow each other within a few tries; a window takes far longer.
enum { EAGER_TRIES = 20, PAUSE_NANOSECONDS = 200000 };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

// MPI's own waits spin, on a core that the solver needs. Called under the lock, which it gives up.
static void await(MPI_Request *request) {
  int done = 0;
  for (int tries = 0;; tries++) {
    MPI_Test(request, &done, MPI_STATUS_IGNORE);
    if (done) break;
    pthread_mutex_unlock(&lock);
    if (tries > EAGER_TRIES) nanosleep(&(struct timespec){.tv_nsec = PAUSE_NANOSECONDS}, NULL);
    pthread_mutex_lock(&lock);
  }
  pthread_mutex_unlock(&lock);
}

// NOLINTBEGIN(clang-analyzer-optin.mpi.MPI-Checker): it does not know that MPI_Test ends a request
static void send_to(void *user, int rank, const void *data, size_t bytes) {
  MPI_Request request;
  (void)user;
  pthread_mutex_lock(&lock);
  MPI_Isend(data, (int)bytes, MPI_BYTE, rank, 0, MPI_COMM_WORLD, &request);
  await(&request);
}

static void receive_from(void *user, int rank, void *data, size_t bytes) {
  MPI_Request request;
  (void)user;
  pthread_mutex_lock(&lock);
  MPI_Irecv(data, (int)bytes, MPI_BYTE, rank, 0, MPI_COMM_WORLD, &request);
  await(&request);
}

// NOLINTEND(clang-analyzer-optin.mpi.MPI-Checker)

static bool join(ssw_team *team) {
  int threading;
  MPI_Comm machine;
  *team = (ssw_team){.send = send_to, .receive = receive_from};
  MPI_Init_thread(NULL, NULL, MPI_THREAD_SERIALIZED, &threading);
  MPI_Comm_rank(MPI_COMM_WORLD, &team->rank);
  MPI_Comm_size(MPI_COMM_WORLD, &team->size);
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  MPI_Comm_rank(machine, &team->local_rank);
  MPI_Comm_size(machine, &team->local_size);
  MPI_Comm_free(&machine);
  return threading >= MPI_THREAD_SERIALIZED;
}

static void leave(void) { MPI_Finalize(); }

SSW_API const MpiPlugin slipsweep_mpi = {join, leave};
