// Every key of the sweep file and the fit file, in one table that drives both the validation and
// the JSON Schema.
#ifndef SSW_HOST_SPEC_KEYS_H
#define SSW_HOST_SPEC_KEYS_H

#include "host/formats/json.h"

typedef enum {
  TAKES_NUMBER = 1,
  TAKES_TEXT = 2,
  TAKES_TRUTH = 4,
  TAKES_LIST = 8,
  TAKES_OBJECT = 16,
  REQUIRED = 32,
  CHOOSES = 64,   // its value selects which of the other keys apply
  LAW_KEYS = 128  // stands for the keys of the joint's law
} KeyFlag;

// A table ends with a key that has no name. The name "*" stands for any.
typedef struct Key Key;
struct Key {
  const char *name;
  int flags;
  const char *meaning;
  const Key *inner;     // of its object, or of the objects in its list
  const char *choices;  // of its text, separated by spaces; for a key that chooses, the first is
                        // the default
  const char *when;     // the choices under which it applies; NULL for all
};

extern const Key sweep_keys[], fit_keys[];

// Refuses an unknown, repeated, missing or mistyped key anywhere in the document.
bool check_keys(const Json *json, const Key *keys);

// NULL if memory runs out.
cJSON *make_schema(void);

// Refuses a name that cannot begin a column's.
bool check_name(const Json *json, const cJSON *node, const char *name);

#endif
