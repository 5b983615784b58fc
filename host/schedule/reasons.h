// Why cases were flagged, in words: for each status, about the first case that has it.
#ifndef SSW_HOST_SCHEDULE_REASONS_H
#define SSW_HOST_SCHEDULE_REASONS_H

#include "host/plan/constants.h"

typedef struct {
  char first[SSW_STATUSES][REASON_BYTES + 32];
} Reasons;

// These two keep what is there already.
void note_reason(Reasons *reasons, ssw_status status, long long index, const char *reason);
void add_reasons(Reasons *reasons, const Reasons *later);

#endif
