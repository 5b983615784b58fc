// The options of a run, which say how it is done and never what it finds.
#ifndef SSW_HOST_STUDY_OPTIONS_H
#define SSW_HOST_STUDY_OPTIONS_H

#include "host/backend/select.h"
#include "host/design/design.h"

typedef struct {
  const char *out;  // NULL to write nothing; empty for a folder under results/
  BackendChoice backend;
  int threads, audit;
  long long batch;
  Shard shard;
  bool overwrite, strict;
} Options;

// `name` is as on the command line, without the dashes.
bool set_option(Arena *arena, Options *options, const char *name, const char *value);
bool parse_backend(const char *value, BackendChoice *backend, Error *error);

#endif
