// Nastran's DMIG cards, in small, large or free fields.
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "host/formats/matrix.h"

enum { SMALL_FIELD = 8, LONGEST_LINE = 512 };

typedef struct {
  char text[32];
  long long line;
} Field;

typedef struct {
  const MatrixRequest *request;
  Matrix *matrix;
  Buffer card;     // of Field: the data of one card and its continuations
  Buffer entries;  // of LabelledEntry
  char name[32];   // of the wanted matrix
  bool polar;
} Deck;

static void add_fields(Buffer *card, const char *line, long long number) {
  const bool unfixed = strchr(line, ',');
  const bool large = memchr(line, '*', unfixed ? strcspn(line, ",") : strnlen(line, 8));
  line += unfixed ? strcspn(line, ",") : strnlen(line, 8);
  for (int i = 0; i < (large ? 4 : 8); i++) {
    Field field = {.line = number};
    line += unfixed && *line;
    const size_t width = unfixed ? strcspn(line, ",") : strnlen(line, large ? 16 : 8);
    const size_t blanks = strspn(line, " ");
    snprintf(field.text, sizeof field.text, "%.*s", (int)(width > blanks ? width - blanks : 0),
             line + blanks);
    trim(field.text);
    buffer_append(card, &field, sizeof field);
    line += width;
  }
}

// Tabs alone separate fields. Among spaces, each moves on to the next field of eight columns.
static void expand_tabs(const char *line, char *expanded, size_t room) {
  const bool separating = !strpbrk(line, " ,");
  size_t size = 0;
  for (; *line && size + SMALL_FIELD < room; line++) {
    expanded[size++] = (char)(*line != '\t' ? *line : separating ? ',' : ' ');
    while (*line == '\t' && !separating && size % SMALL_FIELD) expanded[size++] = ' ';
  }
  expanded[size] = 0;
}

// A blank is zero.
static bool number_in(const Deck *deck, size_t index, double *value) {
  const Field *field = (const Field *)deck->card.data + index;
  *value = 0;
  if (index < deck->card.size / sizeof *field && !(!*field->text) &&
      !field_number(field->text, 0, sizeof field->text, value)) {
    return REFUSE(deck->request->arena->error, "%s:%lld: \"%s\" is no finite number",
                  deck->request->path, field->line, field->text);
  }
  return true;
}

static bool dof_in(const Deck *deck, size_t index, int *node, int *direction) {
  double grid, component;
  TRY(number_in(deck, index, &grid));
  TRY(number_in(deck, index + 1, &component));
  if (grid < 1 || grid > 2e9 || component < 0 || component > 6 || grid != floor(grid) ||
      component != floor(component)) {
    return REFUSE(deck->request->arena->error,
                  "%s:%lld: expected a grid point and a component from 0 to 6", deck->request->path,
                  ((const Field *)deck->card.data)[index].line);
  }
  *node = (int)grid;
  *direction = (int)component;
  return true;
}

// A header has 0 where a column has its grid point. Only the square forms, 1 and 6, are structural
// matrices.
static bool take_card(Deck *deck) {
  const Field *field = (const Field *)deck->card.data;
  const size_t count = deck->card.size / sizeof *field;
  double grid, form, polar;
  TRY(buffer_check(&deck->card, deck->request->arena->error));
  TRY(number_in(deck, 1, &grid));

  // A header card begins a matrix.
  if (grid == 0) {
    TRY(number_in(deck, 2, &form));
    TRY(number_in(deck, 5, &polar));
    if ((form != 1 && form != 6) || !is_wanted(deck->request, deck->matrix, field->text)) {
      return true;
    }
    memcpy(deck->name, field->text, sizeof deck->name);
    deck->entries.size = 0;
    deck->matrix->general = form == 1;
    deck->polar = polar > 0;
    return true;
  }

  // Any other card is a column, with four fields for each entry.
  for (size_t at = 4; strcasecmp(field->text, deck->name) == 0 && at < count; at += 4) {
    LabelledEntry entry;
    if (!*field[at].text) continue;
    if (!*field[at + 2].text) {
      return REFUSE(deck->request->arena->error,
                    "%s:%lld: an entry has no value; is the file cut off?", deck->request->path,
                    field[at].line);
    }
    TRY(dof_in(deck, at, entry.node, entry.direction));
    TRY(dof_in(deck, 1, entry.node + 1, entry.direction + 1));
    TRY(number_in(deck, at + 2, &entry.value));
    TRY(number_in(deck, at + 3, &entry.imaginary));
    const double size = entry.value;
    const double angle = entry.imaginary * M_PI / 180;
    if (deck->polar) {
      entry.value = size * cos(angle);
      entry.imaginary = fmod(entry.imaginary, 180) ? size * sin(angle) : 0;
    }
    buffer_append(&deck->entries, &entry, sizeof entry);
  }
  return true;
}

static bool read_cards(Deck *deck, Lines *lines) {
  NumberForm form = {0};
  FOR_EACH_LINE(line, lines) {
    char expanded[LONGEST_LINE];
    line[strcspn(line, "$")] = 0;
    if (strchr(line, '\t') && *skip_blanks(line)) {
      expand_tabs(line, expanded, sizeof expanded);
      line = expanded;
    }
    if (!*skip_blanks(line)) continue;
    const bool continues = strchr("*+, ", *line);
    if (!continues && deck->card.size) TRY(take_card(deck));
    if (!continues) deck->card.size = 0;
    if (continues ? deck->card.size > 0 : strncasecmp(line, "DMIG", 4) == 0) {
      add_fields(&deck->card, line, lines->number);
    }
    if (*line == '*' && deck->card.size) {
      TRY(check_last_number(lines, line, &form, deck->request->arena->error));
    }
  }
  if (!deck->card.size) return true;
  return take_card(deck);
}

bool parse_dmig(const MatrixRequest *request, Lines *lines, Matrix *matrix) {
  Deck deck = {.request = request, .matrix = matrix};
  bool parsed = false;
  if (!read_cards(&deck, lines)) goto done;
  if (deck.entries.size) {
    if (!add_labelled_entries(request->arena, &deck.entries, matrix)) goto done;
  }
  parsed = true;

done:
  buffer_release(&deck.card);
  buffer_release(&deck.entries);
  return parsed;
}
