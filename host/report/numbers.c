#include "host/report/numbers.h"

#include <math.h>

#include "host/base/number.h"

enum { DIGITS = 5 };
#define LEAST_ROUNDED 1e-290  // below it, the unit of the last digit would underflow

void add_short_numbers(cJSON *parent, const char *key, const double *values, size_t count,
                       size_t stride) {
  Buffer text = {0};
  buffer_append(&text, "[", 1);
  for (size_t i = 0; i < count; i++) {
    const double value = values[i * stride];
    if (i > 0) buffer_append(&text, ",", 1);
    if (!isfinite(value)) {
      buffer_append(&text, "null", 4);
      continue;
    }
    char number[NUMBER_BYTES];
    const double unit =
        fabs(value) > LEAST_ROUNDED ? pow(10, floor(log10(fabs(value))) - (DIGITS - 1)) : 1;
    const char *end = format_number(number, round(value / unit) * unit);
    buffer_append(&text, number, (size_t)(end - number));
  }
  buffer_append(&text, "]", 1);
  if (!text.failed) cJSON_AddRawToObject(parent, key, text.data);
  buffer_release(&text);
}
