// The vectors of which a basis is made: normal modes, and static responses.
#ifndef SSW_HOST_MODEL_NORMAL_H
#define SSW_HOST_MODEL_NORMAL_H

#include "host/model/eigen.h"

typedef struct {
  Arena *arena;
  const Sparse *stiffness, *mass;
  Factor *factor;
} Eigenproblem;

typedef struct {
  int least;     // modes
  double up_to;  // an eigenvalue, below which all are wanted; or 0
  int held;      // DOFs that stiff springs hold, whose modes are none
  bool paired;   // as fold.h says
} ModeRequest;

// *complete says that there are no others.
bool find_normal_modes(const Eigenproblem *problem, ModeRequest request, Modes *modes,
                       bool *complete);

// The count, or more: one mode of a repeated set would give the structure a direction that it does
// not have.
int whole_sets(const Modes *modes, int count);

// Both append to a basis that has room. A static response works in STATIC_ROOM vectors, and is less
// its part in the first `count` of the modes, which must be exact ones.
enum { STATIC_ROOM = 2 };
void add_modes(Basis *basis, const Basis *modes, int count);
bool add_static_response(const Eigenproblem *problem, const Vector *load, const Basis *modes,
                         int count, Basis *basis);

#endif
