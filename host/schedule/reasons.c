#include "host/schedule/reasons.h"

#include <stdio.h>
#include <string.h>

void note_reason(Reasons *reasons, ssw_status status, long long index, const char *reason) {
  if (!reason || *reasons->first[status]) return;
  snprintf(reasons->first[status], sizeof *reasons->first, "case %lld: %s", index, reason);
}

void add_reasons(Reasons *reasons, const Reasons *later) {
  for (int s = 0; s < SSW_STATUSES; s++) {
    if (!*reasons->first[s]) memcpy(reasons->first[s], later->first[s], sizeof *reasons->first);
  }
}
