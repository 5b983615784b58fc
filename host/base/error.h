// Failures. A function that can fail returns false, having filled the caller's Error.
#ifndef SSW_HOST_BASE_ERROR_H
#define SSW_HOST_BASE_ERROR_H

#include "slipsweep/slipsweep.h"

typedef ssw_error Error;

#define PRINTF_LIKE(format_at) __attribute__((format(printf, format_at, (format_at) + 1)))

#define TRY(succeeded)              \
  do {                              \
    if (!(succeeded)) return false; \
  } while (0)

void set_error(Error *error, ssw_code code, const char *format, ...) PRINTF_LIKE(3);

// Both are false, so that `return REFUSE(...)` reads as one step. REFUSE blames the input; FAIL
// does not.
#define REFUSE(error, ...) (set_error(error, SSW_BAD_INPUT, __VA_ARGS__), false)
#define FAIL(error, ...) (set_error(error, SSW_FAILED, __VA_ARGS__), false)

#define CANCEL(error) (set_error(error, SSW_CANCELLED, "stopped"), false)

#define COUNT_OF(array) ((int)(sizeof(array) / sizeof *(array)))

#endif
