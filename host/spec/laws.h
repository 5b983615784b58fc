// The laws' descriptions, for the host.
#ifndef SSW_HOST_SPEC_LAWS_H
#define SSW_HOST_SPEC_LAWS_H

#include "kernels/laws/description.h"

// By the number that the kernels know it by; NULL past the last.
const LawDescription *law_description(int law);
// -1 if there is none.
int find_law(const char *name);
int law_key_count(const LawDescription *law);

// The cells of a joint's memory. A Masing law keeps up to `corners` corner points.
int law_memory(int law, int items, int directions, int corners);

// The slope of each direction's force against its position, and of the first's against its
// velocity, at rest.
void law_at_rest(const JointPlan *joint, const double *constant, double *stiffness,
                 double *damping);

#endif
