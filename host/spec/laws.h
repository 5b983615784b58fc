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

// Loads a joint from nothing straight to `position`. Sets its forces, their derivatives
// slope[force][position], and its memory, which needs the room of joint->memory_size.
void load_joint(const JointPlan *joint, const double *constant, const double *position,
                double *memory, double *force, double slope[MAX_DIRECTIONS][MAX_DIRECTIONS]);

// The slopes for a small vibration about a position, in which friction sticks: of each direction's
// force against its motion, and of the first's against its velocity.
void law_at_rest(const JointPlan *joint, const double *constant, const double *position,
                 double *stiffness, double *damping);

#endif
