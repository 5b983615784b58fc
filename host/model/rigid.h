// Tells rigid-body modes from soft ones, by the digits that the stiffness matrix was given to.
#ifndef SSW_HOST_MODEL_RIGID_H
#define SSW_HOST_MODEL_RIGID_H

#include "host/model/eigen.h"

// Sets the modes' `rigid` and `doubtful`, and the rigid ones' eigenvalues to zero. A mode's `noise`
// is its Rayleigh quotient with the stiffness matrix's diagonal alone, which scales its rounding.
bool find_rigid_modes(const Sparse *stiffness, const double *noise, Modes *modes, Error *error);

#endif
