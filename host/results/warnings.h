// The one way to warn. A warning is an entry of a record's "warnings", from which the summary, the
// report and the C API all take it. There is at most one of each kind.
#ifndef SSW_HOST_RESULTS_WARNINGS_H
#define SSW_HOST_RESULTS_WARNINGS_H

#include "host/formats/json.h"

// Replaces any of the same kind. The text follows "Warning: ".
void warn(cJSON *record, const char *kind, const char *format, ...) PRINTF_LIKE(3);
void withdraw_warning(cJSON *record, const char *kind);
// Adds those of another record whose kinds it lacks.
void adopt_warnings(cJSON *record, const cJSON *other);

// A line for each.
void describe_warnings(const cJSON *record, Buffer *text);

#endif
