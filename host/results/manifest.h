// The checksums of a folder's files, which its record lists as "files". Release 0.1 listed none.
#ifndef SSW_HOST_RESULTS_MANIFEST_H
#define SSW_HOST_RESULTS_MANIFEST_H

#include <stdint.h>

#include "host/formats/json.h"

// Starts as {0}.
typedef struct {
  long long bytes;
  uint32_t crc;  // gzip's CRC-32
} Checksum;

void extend_checksum(Checksum *sum, const void *data, size_t bytes);
Checksum checksum_of(const Buffer *contents);
// Of at most `most` bytes; a file that cannot be read has none. *lines, unless NULL, gets the count
// of line ends.
Checksum checksum_of_file(const char *path, long long most, long long *lines);

void list_file(cJSON *record, const char *name, Checksum sum);
void unlist_file(cJSON *record, const char *name);
bool is_listed_file(const cJSON *record, const char *name);
// Whether it is listed with another checksum.
bool lists_another(const cJSON *record, const char *name, Checksum sum);
bool is_changed(Arena *arena, const char *folder, const cJSON *record, const char *name);

// Refuses a finished folder with a table that is not as it was written.
bool check_tables(Arena *arena, const char *folder, const cJSON *record);

#endif
