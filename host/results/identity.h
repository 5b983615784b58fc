// What ties a folder to a run, and which versions solved its cases.
//
// An identity is "HASH INDEX/COUNT": of the sweep with its inputs, and of the shard. It holds no
// version, so that a later release can finish or merge what an earlier one began. Release 0.1 put
// its version between the two.
#ifndef SSW_HOST_RESULTS_IDENTITY_H
#define SSW_HOST_RESULTS_IDENTITY_H

#include "host/formats/json.h"

// `record` is run.json, or its beginning. NULL if memory runs out.
const char *record_identity(Arena *arena, const cJSON *record);

// Adds the hashes of the sweep, of its inputs and of its parts.
bool record_hashes(Arena *arena, const Json *sweep, cJSON *record);

// `found` is run.json or a checkpoint, of any release. The first asks whether the sweeps are the
// same. The second passes over all that is only made from the tables, such as titles, pivots and
// objectives. The third passes over the design too.
bool is_same_sweep(const cJSON *found, const cJSON *wanted);
bool has_same_tables(const cJSON *found, const cJSON *wanted);
bool has_same_problem(const cJSON *found, const cJSON *wanted);
bool is_same_shard(const cJSON *found, const cJSON *wanted);

// In words. NULL if memory runs out.
const char *name_difference(Arena *arena, const cJSON *found, const cJSON *wanted);

// Tells a default folder from those of other sweeps with its name. Every release gives the same.
unsigned folder_tag(const char *identity);

// Appends to `list` the stretches of cases that a record says were solved, each with its version.
void copy_solved_by(const cJSON *record, cJSON *list);

// Appends that this version solved `count` of the shard's cases, from its position `first` on.
void add_solved_by(cJSON *list, const char *identity, long long first, long long count);

// Appends a note if another version solved any.
void describe_solved_by(const cJSON *list, Buffer *text);

#endif
