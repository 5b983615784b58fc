// Numbers for the page, with five significant digits, and null where there is none.
#ifndef SSW_HOST_REPORT_NUMBERS_H
#define SSW_HOST_REPORT_NUMBERS_H

#include "host/formats/json.h"

void add_short_numbers(cJSON *parent, const char *key, const double *values, size_t count,
                       size_t stride);

#endif
