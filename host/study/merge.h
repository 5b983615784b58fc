// `merge`: the shards of a sweep become the folder that one whole run would have written.
#ifndef SSW_HOST_STUDY_MERGE_H
#define SSW_HOST_STUDY_MERGE_H

#include "host/base/arena.h"

typedef struct {
  const char *const *folders;
  int count;
  const char *out;
  bool overwrite;
} MergeRequest;

// *flagged says whether any of the cases is.
bool merge_folders(MergeRequest request, Buffer *summary, bool *flagged, Error *error);

#endif
