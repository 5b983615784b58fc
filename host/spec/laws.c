#include "host/spec/laws.h"

#include <string.h>

#include "host/base/limits.h"

#define LAW_DESCRIPTIONS
#include "kernels/laws/masing.h"

#define SLOW_STEP 1e30       // a time in which no rate has any effect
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
static double slope_at_rest(const JointPlan *joint, const cell *constant, double first,
                            int direction, bool of_velocity) {
  cell state[4 * MOST_LAW_ITEMS] = {0};
  dual force[MAX_DIRECTIONS] = {0};
  Motion motion = {
      .step = 1, .travel = {0, direction == 0 && !of_velocity}, .velocity = {0, of_velocity}};
  for (int d = 0; d < joint->directions; d++) {
    motion.position[d] = (dual){d ? LEAST_MOTION : first, d == direction && !of_velocity};
  }
  step_law(joint, constant, &motion, state, force);
  return force[direction].slope;
}

// A law with a state of its own forgets where it is when it turns; a contact's normal does not.
void law_at_rest(const JointPlan *joint, const double *constant, const double *position,
                 double *stiffness, double *damping) {
  const cell *cells = (const cell *)constant;
  const double first =
      position && (joint->directions > 1 || joint->traits & LAW_CONSERVATIVE) ? *position : 0;
  if (joint->traits & LAW_LINEAR) return;
  for (int d = 0; d < joint->directions; d++) {
    stiffness[d] = joint->traits & LAW_MASING ? first_loading(joint, cells, 0).slope
                                              : slope_at_rest(joint, cells, first, d, false);
  }
  if (joint->traits & LAW_RATE) *damping = slope_at_rest(joint, cells, 0, 0, true);
}

void load_joint(const JointPlan *joint, const double *constant, const double *position,
                double *memory, double *force, double slope[MAX_DIRECTIONS][MAX_DIRECTIONS]) {
  cell *state = (cell *)memory;
  fill_cells(state, joint->memory_size, 0);
  if (joint->traits & LAW_MASING) {
    const Response response =
        masing_response(joint, (const cell *)constant, state, *position, *position);
    *force = response.force;
    slope[0][0] = response.slope;
    return;
  }
  for (int by = 0; by < joint->directions; by++) {
    dual found[MAX_DIRECTIONS] = {0};
    Motion motion = {.travel = {*position, by == 0}, .step = SLOW_STEP};
    for (int d = 0; d < joint->directions; d++) motion.position[d] = (dual){position[d], d == by};
    fill_cells(state, joint->memory_size, 0);
    step_law(joint, (const cell *)constant, &motion, state, found);
    for (int d = 0; d < joint->directions; d++) {
      force[d] = found[d].value;
      slope[d][by] = found[d].slope;
    }
  }
  for (int i = 1; i < joint->memory_size; i += 2) memory[i] = 0;
}
