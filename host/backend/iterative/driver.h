// Harmonic balance for many unknowns: Newton's method with GMRES (kernels/krylov/plan.h). It takes
// the same jobs as the dense solver, and gives the same results. The host steers, and the back end
// marches the contacts and works on the vectors.
#ifndef SSW_HOST_BACKEND_ITERATIVE_DRIVER_H
#define SSW_HOST_BACKEND_ITERATIVE_DRIVER_H

#include "host/backend/backend.h"

bool solve_iteratively(const KrylovBackend *backend, Engine *engine, const Assignment *work,
                       Error *error);

#endif
