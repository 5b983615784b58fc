// Measured functions of frequency: Universal Files (datasets 58 and 58b), and tables.
#ifndef SSW_HOST_FORMATS_FRF_H
#define SSW_HOST_FORMATS_FRF_H

#include "host/base/file.h"

typedef enum {
  QUANTITY_UNKNOWN = -1,
  QUANTITY_RECEPTANCE,
  QUANTITY_MOBILITY,
  QUANTITY_ACCELERANCE
} Quantity;
enum { FUNCTION_FRF = 4 };

typedef struct {
  const char *response, *reference;  // labels: "node.direction"
  int function;                      // the Universal File's type
  Quantity quantity;
  // The names of the response's and the reference's components, and the units of both; each may be
  // "".
  const char *component[2], *unit[2];
  long long line;  // where it begins
  int count;
  double *x, *value;  // [count]; [count][2], real and imaginary. A negative direction has been
                      // turned round.
} Function;

typedef struct {
  Function *function;
  int count;
} Functions;

// A table has the columns response, reference, frequency_hz, real and imag.
bool read_functions(Arena *arena, const char *path, Functions *functions);
// `contents` is the whole file, and is changed.
bool parse_functions(Arena *arena, const char *path, Buffer *contents, Functions *functions);

#endif
