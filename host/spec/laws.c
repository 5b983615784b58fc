#include "host/spec/laws.h"

#include <string.h>

#define LAW_DESCRIPTIONS
#include "kernels/laws/masing.h"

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
  if (laws[law]->traits & LAW_MASING) return law == LAW_jenkins ? JENKINS_MEMORY : MASING_MEMORY(corners);
  return 2 * (laws[law]->states + laws[law]->states_per_item * items * (directions - 1));
}
