#include "host/spec/laws.h"

#include <string.h>

#include "host/base/limits.h"

#define LAW_DESCRIPTIONS
#include "kernels/laws/masing.h"

#define LEAST_MOTION 1e-150  // its square is still above zero

#define DESCRIPTION(name) &name##_law,
static const LawDescription *const laws[LAW_COUNT] = {ALL_LAWS(DESCRIPTION)};

const LawDescription *law_description(int law) { return law < LAW_COUNT ? laws[law] : NULL; }

int find_law(const char *name) {
  for (int law = 0; law < LAW_COUNT; law++) {
    if (strcmp(laws[law]->name, name) == 0) return law;
  }
  return -1;
}

int law_key_count(const LawDescription *law) {
  int count = 0;
  while (count < MAX_LAW_KEYS && law->keys[count].name) count++;
  return count;
}

int law_memory(int law, int items, int directions, int corners) {
  if (laws[law]->traits & LAW_MASING) {
    return law == LAW_jenkins ? JENKINS_MEMORY : MASING_MEMORY(corners);
  }
  return 2 * (laws[law]->states + laws[law]->states_per_item * items * (directions - 1));
}

// The joint is moved by next to nothing, which is enough for a contact with a gap to show that it
// slides freely.
static double slope_at_rest(const JointPlan *joint, const cell *constant, int direction,
                            bool of_velocity) {
  cell state[4 * MOST_LAW_ITEMS] = {0};
  dual force[MAX_DIRECTIONS] = {0};
  Motion motion = {
      .step = 1, .travel = {0, direction == 0 && !of_velocity}, .velocity = {0, of_velocity}};
  for (int d = 0; d < joint->directions; d++) {
    motion.position[d] = (dual){d ? LEAST_MOTION : 0, d == direction && !of_velocity};
  }
  step_law(joint, constant, &motion, state, force);
  return force[direction].slope;
}

void law_at_rest(const JointPlan *joint, const double *constant, double *stiffness,
                 double *damping) {
  const cell *cells = (const cell *)constant;
  for (int d = 0; d < joint->directions; d++) {
    stiffness[d] = joint->traits & LAW_MASING ? first_loading(joint, cells, 0).slope
                                              : slope_at_rest(joint, cells, d, false);
  }
  if (joint->traits & LAW_RATE) *damping = slope_at_rest(joint, cells, 0, true);
}
