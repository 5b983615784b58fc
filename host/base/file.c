#include "host/base/file.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include "host/base/foreign.h"
#include "host/base/memory.h"

static bool read_stream(gzFile file, const char *path, size_t most, Buffer *contents,
                        Error *error) {
  enum { PIECE = 1 << 16 };
  for (int got = 1; got > 0;) {
    char *to = buffer_reserve(contents, PIECE);
    TRY(buffer_check(contents, error));
    got = gzread(file, to, PIECE);
    contents->size += got > 0 ? (size_t)got : 0;
    contents->data[contents->size] = 0;
    if (contents->size > most) {
      return REFUSE(error, "%s: larger than the limit of %zu MB", path, most >> 20);
    }
  }
  int code;
  gzerror(file, &code);
  if (code == Z_ERRNO) return REFUSE(error, "%s: cannot be read: %s", path, strerror(errno));
  if (code != Z_OK) {
    return REFUSE(error, "%s: the gzip data is %s after %zu bytes; copy the file again", path,
                  code == Z_BUF_ERROR ? "cut off" : "damaged", contents->size);
  }
  return true;
}

bool read_file(const char *path, size_t most, Buffer *contents, Error *error) {
  struct stat facts;
  if (stat(path, &facts) != 0) {
    return REFUSE(error, "%s: cannot be opened: %s", path, strerror(errno));
  }
  if (S_ISDIR(facts.st_mode)) return REFUSE(error, "%s: is a folder, not a file", path);
  if (S_ISCHR(facts.st_mode)) return REFUSE(error, "%s: is a device, not a file", path);
  if ((size_t)facts.st_size > most) {
    return REFUSE(error, "%s: larger than the limit of %zu MB", path, most >> 20);
  }
  if ((double)facts.st_size > usable_memory()) {
    return REFUSE(error, "%s: its %.0f MB do not fit in the %.0f MB of memory that can be used",
                  path, (double)facts.st_size / 1e6, usable_memory() / 1e6);
  }
  gzFile file = gzopen(path, "rbe");
  if (!file) return REFUSE(error, "%s: cannot be opened: %s", path, strerror(errno));
  const bool read = read_stream(file, path, most, contents, error);
  gzclose(file);
  return read;
}

// A pipe can be read only once, so it has no head.
bool read_head(const char *path, size_t bytes, Buffer *contents, Error *error) {
  struct stat facts;
  char *to = buffer_reserve(contents, bytes);
  TRY(buffer_check(contents, error));
  gzFile file = stat(path, &facts) == 0 && S_ISREG(facts.st_mode) ? gzopen(path, "rbe") : NULL;
  if (!file) return true;
  const int got = gzread(file, to, (unsigned)bytes);
  contents->size += got > 0 ? (size_t)got : 0;
  contents->data[contents->size] = 0;
  gzclose(file);
  return true;
}

// Replaces the contents if all of them are valid in the encoding.
static bool convert(Buffer *contents, const char *encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if ((intptr_t)converter == -1) return false;
  Buffer converted = {0};
  size_t left = contents->size;
  size_t room = 3 * left;
  char *from = contents->data;
  char *to = buffer_reserve(&converted, room);
  const bool valid = to && iconv(converter, &from, &left, &to, &room) != (size_t)-1;
  iconv_close(converter);
  if (!valid) {
    buffer_release(&converted);
    return false;
  }
  *to = 0;
  converted.size = (size_t)(to - converted.data);
  buffer_release(contents);
  *contents = converted;
  return true;
}

// The strictest encoding comes first, as any bytes are valid in the last.
static bool convert_narrow(Buffer *contents) {
  static const char *const encodings[] = {"UTF-8", "WINDOWS-1252", "ISO-8859-1"};
  for (int i = 0; i < COUNT_OF(encodings); i++) {
    if (convert(contents, encodings[i])) return true;
  }
  return false;
}

// By the byte-order mark, or by the zeros in the first characters, which are ASCII in every format
// that we read.
static const char *wide_encoding(const unsigned char *b, size_t size) {
  if (size < 4) return NULL;
  if (b[0] && b[1] == (b[0] == 0xff ? 0xfe : 0) && !b[2] && !b[3]) return "UTF-32LE";
  if (!b[0] && !b[1] && b[2] == (b[3] == 0xff ? 0xfe : 0) && b[3]) return "UTF-32BE";
  if ((b[0] == 0xff && b[1] == 0xfe) || (b[0] && !b[1] && b[2] && !b[3])) return "UTF-16LE";
  if ((b[0] == 0xfe && b[1] == 0xff) || (!b[0] && b[1] && !b[2] && b[3])) return "UTF-16BE";
  return NULL;
}

static void unify_line_ends(Buffer *text) {
  const char *from = text->data;
  const char *end = from + text->size;
  while (end - from >= 3 && memcmp(from, "\xef\xbb\xbf", 3) == 0) from += 3;
  while (end > from && (end[-1] == 0x1a || end[-1] == 0)) {
    end--;  // the end-of-file mark of DOS, or padding
  }
  char *to = text->data;
  for (; from < end; from++) {
    if (*from != '\r') {
      *to++ = *from;
    } else if (from[1] != '\n' && (from[1] != '\r' || from[2] != '\n')) {
      *to++ = '\n';
    }
  }
  *to = 0;
  text->size = (size_t)(to - text->data);
}

bool decode_text(const char *path, Buffer *contents, Error *error) {
  buffer_reserve(contents, 0);
  TRY(buffer_check(contents, error));
  const char *foreign = name_foreign_format(contents);
  if (foreign) return REFUSE(error, "%s: is %s", path, foreign);
  const char *wide = wide_encoding((const unsigned char *)contents->data, contents->size);
  if (wide && !convert(contents, wide)) {
    return REFUSE(error, "%s: begins as %s text but is not; is it cut off?", path, wide);
  }
  unsigned char high = 0;
  for (size_t i = 0; i < contents->size; i++) high |= (unsigned char)contents->data[i];
  if (high & 0x80 && !convert_narrow(contents)) {
    return REFUSE(error, "%s: its encoding is not known; save it as UTF-8", path);
  }
  unify_line_ends(contents);
  if (strlen(contents->data) == contents->size) return true;
  return REFUSE(error, "%s: is not text: it has a zero byte at offset %zu", path,
                strlen(contents->data));
}

bool read_text(const char *path, size_t most, Buffer *contents, Error *error) {
  TRY(read_file(path, most, contents, error));
  return decode_text(path, contents, error);
}

bool write_all(int descriptor, const char *path, const void *data, size_t bytes, Error *error) {
  for (const char *from = data; bytes > 0;) {
    const ssize_t written = write(descriptor, from, bytes);
    if (written < 0 && errno != EINTR) {
      return FAIL(error, "%s: cannot be written: %s", path, strerror(errno));
    }
    if (written > 0) {
      from += written;
      bytes -= (size_t)written;
    }
  }
  return true;
}

bool write_file(const char *path, const void *data, size_t bytes, Error *error) {
  char partial[PATH_MAX];
  struct stat facts;
  if (stat(path, &facts) == 0 && !S_ISREG(facts.st_mode)) {
    return REFUSE(error, "%s: is not a plain file, so it is not replaced", path);
  }
  if (snprintf(partial, sizeof partial, "%s.%ld.new", path, (long)getpid()) >= PATH_MAX) {
    return REFUSE(error, "%s: the path is too long", path);
  }
  const int descriptor = open(partial, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
  if (descriptor < 0) return FAIL(error, "%s: cannot be written: %s", path, strerror(errno));
  bool written = write_all(descriptor, path, data, bytes, error);
  if (close(descriptor) != 0 || (written && rename(partial, path) != 0)) {
    written = FAIL(error, "%s: cannot be written: %s", path, strerror(errno));
  }
  if (!written) unlink(partial);
  return written;
}

bool remove_file(const char *path, Error *error) {
  if (unlink(path) == 0 || errno == ENOENT) return true;
  return FAIL(error, "%s: cannot be removed: %s", path, strerror(errno));
}

bool make_folders(const char *path, Error *error) {
  char partial[PATH_MAX];
  if (snprintf(partial, sizeof partial, "%s/", path) >= PATH_MAX) {
    return REFUSE(error, "%s: the path is too long", path);
  }
  for (char *slash = strchr(partial + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
    *slash = 0;
    struct stat facts;
    if (mkdir(partial, 0777) != 0 && errno != EEXIST) {
      return FAIL(error, "%s: cannot be made: %s", partial, strerror(errno));
    }
    if (stat(partial, &facts) != 0 || !S_ISDIR(facts.st_mode)) {
      return REFUSE(error, "%s: is not a folder", partial);
    }
    *slash = '/';
  }
  return true;
}

bool file_exists(const char *path) { return access(path, F_OK) == 0; }

bool is_same_file(const char *a, const char *b) {
  struct stat first, second;
  return stat(a, &first) == 0 && stat(b, &second) == 0 && first.st_dev == second.st_dev &&
         first.st_ino == second.st_ino;
}

char *path_beside(Arena *arena, const char *beside, const char *path) {
  const char *slash = strrchr(beside, '/');
  const int folder = slash && path[0] != '/' ? (int)(slash + 1 - beside) : 0;
  char *joined = arena_print(arena, "%.*s%s", folder, beside, path);
  if (!joined || !strchr(path, '\\') || file_exists(joined)) return joined;
  for (char *c = strchr(joined + folder, '\\'); c; c = strchr(c, '\\')) *c = '/';
  return joined;
}

const char *path_in(Arena *arena, const char *folder, const char *name) {
  return arena_print(arena, "%s/%s", folder, name);
}

Lines lines_of(const char *path, Buffer *text) {
  return (Lines){.path = path, .next = text->data, .end = text->data + text->size};
}

char *next_line(Lines *lines) {
  if (lines->next >= lines->end) return NULL;
  char *line = lines->next;
  char *end = memchr(line, '\n', (size_t)(lines->end - line));
  lines->ended = end;
  lines->number++;
  if (end) *end = 0;
  lines->next = end ? end + 1 : lines->end;
  return line;
}

// Word processors and web pages also put in no-break spaces.
char *skip_blanks(const char *text) {
  for (;; text++) {
    if (text[0] == '\xc2' && text[1] == '\xa0') {
      text++;
    } else if (*text != ' ' && *text != '\t') {
      return (char *)text;
    }
  }
}

char *trim(char *text) {
  text = skip_blanks(text);
  char *end = text;
  for (char *c = text; *c; c = skip_blanks(c + 1)) end = c + 1;
  *end = 0;
  return text;
}

// Edit distance, blind to case, with an exchange of neighbours as one edit.
void suggest(Suggestion *suggestion, const char *candidate) {
  enum { LONGEST = 40 };
  const char *word = suggestion->word;
  const int rows = (int)strnlen(word, LONGEST);
  const int columns = (int)strnlen(candidate, LONGEST);
  int cost[LONGEST + 1][LONGEST + 1];
  for (int i = 0; i <= rows; i++) {
    for (int j = 0; j <= columns; j++) {
      int least = i + j;
      if (i && j) {
        least = cost[i - 1][j - 1] +
                (tolower((unsigned char)word[i - 1]) != tolower((unsigned char)candidate[j - 1]));
        if (cost[i - 1][j] < least) least = cost[i - 1][j] + 1;
        if (cost[i][j - 1] < least) least = cost[i][j - 1] + 1;
        if (i > 1 && j > 1 && word[i - 1] == candidate[j - 2] && word[i - 2] == candidate[j - 1] &&
            cost[i - 2][j - 2] < least) {
          least = cost[i - 2][j - 2] + 1;
        }
      }
      cost[i][j] = least;
    }
  }
  if (!suggestion->best || cost[rows][columns] < suggestion->distance) {
    suggestion->best = candidate;
    suggestion->distance = cost[rows][columns];
  }
}
// A third of the letters may be wrong.
bool is_near(const Suggestion *suggestion) {
  return suggestion->best && 3 * suggestion->distance <= (int)strlen(suggestion->word);
}
