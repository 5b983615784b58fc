// Whole files, read as people and programs save them, and written so that a reader never sees half
// of one.
#ifndef SSW_HOST_BASE_FILE_H
#define SSW_HOST_BASE_FILE_H

#include "host/base/arena.h"

// Unpacks gzip. Refuses a file of more than `most` bytes.
bool read_file(const char *path, size_t most, Buffer *contents, Error *error);

// The same, but only of its first `bytes`.
bool read_head(const char *path, size_t bytes, Buffer *contents, Error *error);

// Turns UTF-16, UTF-32 or Windows-1252 into UTF-8 without a byte-order mark, and every line end
// into \n.
bool decode_text(const char *path, Buffer *contents, Error *error);

bool read_text(const char *path, size_t most, Buffer *contents, Error *error);
bool write_file(const char *path, const void *data, size_t bytes, Error *error);
bool write_all(int descriptor, const char *path, const void *data, size_t bytes, Error *error);
// One that is not there is no error.
bool remove_file(const char *path, Error *error);
bool make_folders(const char *path, Error *error);
bool file_exists(const char *path);
// Whether both exist, and are one file or folder.
bool is_same_file(const char *a, const char *b);

// `path`, taken as relative to the folder that holds `beside`. Backslashes are Windows' separators.
char *path_beside(Arena *arena, const char *beside, const char *path);

// NULL if memory runs out.
const char *path_in(Arena *arena, const char *folder, const char *name);

// Walks a text line by line, ending each with a zero byte in place.
typedef struct {
  const char *path;
  char *next, *end;
  long long number;  // of the line last given
  bool ended;        // whether that line had its line end
} Lines;

Lines lines_of(const char *path, Buffer *text);
char *next_line(Lines *lines);
#define FOR_EACH_LINE(line, lines) \
  for (char *line = next_line(lines); line; line = next_line(lines))
char *skip_blanks(const char *text);
char *trim(char *text);

// The candidate that a mistyped word most likely means. Offer each in turn; `best` is then the
// nearest.
typedef struct {
  const char *word, *best;
  int distance;
} Suggestion;

void suggest(Suggestion *suggestion, const char *candidate);
// Whether a slip of the hand could explain the difference.
bool is_near(const Suggestion *suggestion);

#endif
