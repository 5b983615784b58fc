#include "host/base/error.h"

#include <stdarg.h>
#include <stdio.h>

void set_error(Error *error, ssw_code code, const char *format, ...) {
  // An argument may be the old message, so the new one is made apart.
  Error made = {.code = code};
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(made.message, sizeof made.message, format, arguments);
  va_end(arguments);
  for (char *c = made.message; *c; c++) {
    if ((unsigned char)*c < ' ' || *c == 0x7f) {
      *c = '?';  // quoted input must not drive the terminal
    }
  }
  *error = made;
}
