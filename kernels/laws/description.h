// How a law tells the host about its keys, and turns their values into the constants that its
// kernel reads.
#ifndef SSW_KERNELS_LAWS_DESCRIPTION_H
#define SSW_KERNELS_LAWS_DESCRIPTION_H

#include "kernels/system.h"

enum { MAX_LAW_KEYS = 8 };

// Stands in for a slip force of zero, so that no law divides by it.
#define LEAST_SLIP_FORCE 1e-100

#define STIFFENING_CURVE                                                                          \
  "the curve stiffens, so its loops would create energy; for a bolt that bears, add two \"gap\" " \
  "joints"

typedef enum {
  KEY_POSITIVE = 1,
  KEY_NOT_NEGATIVE = 2,
  KEY_OPTIONAL = 4,  // takes the fallback
  KEY_LIST = 8,      // a law's lists are of one length
  KEY_FOLDS = 32,    // the law has LAW_FOLDS if this key is given
  KEY_COUNT = 16     // a whole number that cannot be swept, because it sizes the state
} LawKeyFlag;

typedef struct {
  const char *name;
  int flags;
  double fallback;
} LawKey;

typedef struct {
  const double *value[MAX_LAW_KEYS];  // in the order of the keys; a list has `items` values
  int items;                          // the length of the lists, or the value of the count
  int directions;
  double *constant;  // out
  double *stiffness,
      *damping;  // out, [directions]: the largest tangent stiffness (Ren's K_r), and a dashpot
} LawSetup;

typedef struct {
  const char *name;
  LawKey keys[MAX_LAW_KEYS];
  int traits;
  int constants, constants_per_item;
  int states, states_per_item;                    // per item and tangential direction
  const char *(*prepare)(const LawSetup *setup);  // NULL, or why the values are impossible
} LawDescription;

#endif
