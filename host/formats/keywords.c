#include "host/formats/keywords.h"

#include <ctype.h>
#include <string.h>

#include "host/base/limits.h"

enum { MOST_INCLUDE_DEPTH = 16, MOST_INCLUDES = 4096 };

// Returns what follows the name in the text, or NULL if it does not begin so.
static const char *after_name(const char *text, const char *name) {
  for (; *name; name++, text++) {
    text = skip_blanks(text);
    if (toupper((unsigned char)*text) != *name) return NULL;
  }
  return skip_blanks(text);
}

bool is_keyword(const InputLine *line, const char *name) {
  const char *rest = line->keyword ? after_name(line->field[0], name) : NULL;
  return rest && !*rest;
}

const char *keyword_parameter(const InputLine *line, const char *name) {
  for (int i = 1; i < line->fields; i++) {
    const char *rest = after_name(line->field[i], name);
    if (rest && *rest == '=') return skip_blanks(rest + 1);
    if (rest && !*rest) return rest;
  }
  return NULL;
}

// Cuts the text at the commas outside quotes, and takes the quotes out. Returns whether it ended
// with a comma.
static bool add_fields(InputLine *line, char *text) {
  while (*text && line->fields < MOST_LINE_FIELDS) {
    char *field = text;
    char *to = text;
    for (bool quoted = false; *text && (quoted || *text != ','); text++) {
      if (*text == '"') {
        quoted = !quoted;
      } else {
        *to++ = *text;
      }
    }
    const bool comma = *text == ',';
    text = skip_blanks(text + comma);
    *to = 0;
    line->field[line->fields++] = trim(field);
    if (!*text) return comma;
  }
  return false;
}

static bool walk_file(InputWalk *walk, const char *path, int depth);

// Abaqus looks for the file from where the job runs, which is usually beside the first file.
static bool follow(InputWalk *walk, const InputLine *line, const char *name, int depth) {
  Error *error = walk->arena->error;
  const char *path = path_beside(walk->arena, line->path, name);
  TRY(path);
  if (!file_exists(path)) path = path_beside(walk->arena, walk->include[0], name);
  TRY(path);
  if (!*name || !file_exists(path)) {
    return REFUSE_LINE(error, line, "there is no file \"%s\" to include", path);
  }
  if (depth == MOST_INCLUDE_DEPTH || walk->includes == MOST_INCLUDES) {
    return REFUSE_LINE(error, line, "%s includes itself, or too many files", name);
  }
  GROW(walk->arena, walk->include, (size_t)walk->includes);
  walk->include[walk->includes++] = path;
  return walk_file(walk, path, depth + 1);
}

static bool walk_lines(InputWalk *walk, Lines *lines, int depth) {
  FOR_EACH_LINE(raw, lines) {
    char *text = trim(raw);
    if (!*text || strncmp(text, "**", 2) == 0 || (*text != '*' && !walk->visit)) continue;
    InputLine line = {.path = lines->path, .number = lines->number, .keyword = *text == '*'};
    bool goes_on = add_fields(&line, text + line.keyword);
    if (line.fields == 0) continue;

    // A keyword that ends with a comma goes on, if what follows is a parameter.
    while (line.keyword && goes_on && lines->next < lines->end &&
           isalpha((unsigned char)*skip_blanks(lines->next))) {
      goes_on = add_fields(&line, next_line(lines));
    }
    const char *input = line.keyword ? keyword_parameter(&line, "INPUT") : NULL;
    const bool includes = is_keyword(&line, "INCLUDE");
    if (walk->visit && !includes) TRY(walk->visit(walk->context, &line));
    if (includes || (input && (is_keyword(&line, "NODE") || is_keyword(&line, "ELEMENT")))) {
      TRY(follow(walk, &line, input ? input : "", depth));
    }
  }
  return true;
}

static bool walk_file(InputWalk *walk, const char *path, int depth) {
  Buffer text = {0};
  bool walked = read_text(path, MOST_CSV_BYTES, &text, walk->arena->error);
  if (walked) {
    Lines lines = lines_of(path, &text);
    walked = walk_lines(walk, &lines, depth);
  }
  buffer_release(&text);
  return walked;
}

// While it walks, the list begins with the file itself.
bool walk_input(InputWalk *walk, const char *path) {
  GROW(walk->arena, walk->include, 0);
  walk->include[0] = path;
  walk->includes = 1;
  TRY(walk_file(walk, path, 0));
  walk->include++;
  walk->includes--;
  return true;
}
