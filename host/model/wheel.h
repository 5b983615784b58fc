// The whole wheel, in the real modes that it has while it is tuned.
#ifndef SSW_HOST_MODEL_WHEEL_H
#define SSW_HOST_MODEL_WHEEL_H

#include "host/model/family.h"
#include "host/model/reduce.h"

// Each refuses a wheel that is too large to be solved whole. `why` is what needs it, and `modes`
// are those of one sector.
bool check_wheel_ports(const Spec *spec, const Condensed *condensed, const char *why, bool in_time);
const char *why_whole(const Spec *spec);
bool check_wheel_modes(const Spec *spec, int modes);

// Makes one real wave of the nodal diameters', and gives each interface the contacts of all the
// sectors. `motion` is each diameter's modes over the sector's rows, if a stiffness is mistuned.
bool expand_wheel(Arena *arena, InterfaceFinder *finder, const Reduction *reduction,
                  const Split *motion, Family *family);

// mistuned.c
// Projects the stiffness that is mistuned on vectors over the sector's rows.
bool project_mistuning(Arena *arena, InterfaceFinder *finder, const Spec *spec, const Basis *basis,
                       double **projected);

#endif
