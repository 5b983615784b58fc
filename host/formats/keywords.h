// The lines of an Abaqus or CalculiX input file, with its comments dropped and its *INCLUDEs
// followed.
#ifndef SSW_HOST_FORMATS_KEYWORDS_H
#define SSW_HOST_FORMATS_KEYWORDS_H

#include "host/base/file.h"

enum { MOST_LINE_FIELDS = 64 };

// One line, cut at its commas. For a keyword, the first field is its name without the star.
typedef struct {
  const char *path;
  long long number;
  bool keyword;
  char *field[MOST_LINE_FIELDS];
  int fields;
} InputLine;

typedef struct {
  Arena *arena;
  bool (*visit)(void *context, const InputLine *line);  // or NULL; the line does not last
  void *context;
  const char **include;  // filled with the paths of the included files
  int includes;
} InputWalk;

bool walk_input(InputWalk *walk, const char *path);

// Case and spaces do not count in a keyword's name.
bool is_keyword(const InputLine *line, const char *name);
// A parameter's value without its quotes; empty if it has none, and NULL if it is not there.
const char *keyword_parameter(const InputLine *line, const char *name);

#define REFUSE_LINE(error, line, format, ...) \
  REFUSE(error, "%s:%lld: " format, (line)->path, (line)->number, __VA_ARGS__)

#endif
