#include "host/surface/pivot.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "host/base/file.h"
#include "host/base/number.h"
#include "host/spec/spec.h"

#define RANK_ROUNDING 1e-9  // so that 95 % of 20 is rank 19, whichever way the product rounds
enum {
  SAMPLED_BINS = 16,
  DIGIT_VALUES = 256,
  CELLS_AT_ONCE = 1 << 15 /* each takes 2 kB */,
  MOST_CELLS = 1 << 23
};

long long nearest_rank(double percentile, long long count) {
  return (long long)fmax(1, ceil(percentile / 100 * (double)count - RANK_ROUNDING));
}

bool check_pivots(const Json *json, const cJSON *output, const Table *cases) {
  FOR_EACH(pivot, member(output, "pivots")) {
    int column;
    if (!cJSON_IsObject(pivot)) return REFUSE_AT(json, pivot, "must be an object");
    TRY(find_named_column(json, member(pivot, "result"), cases, &column));
    TRY(parse_statistic(json, member(pivot, "statistic"), &(double){0}));
    for (int i = 0; i < 2; i++) {
      const cJSON *node = member(pivot, i ? "columns" : "rows");
      if (node) TRY(find_named_column(json, node, cases, &column));
      if (node && (column < 1 || column > cases->status_column)) {
        return REFUSE_AT(json, node, "must be a parameter");
      }
    }
  }
  return true;
}

typedef struct {
  long long count, flagged;
  long long rank;  // of the wanted value, among those that share its prefix
  double sum, least, most;
  uint64_t prefix;
} Cell;

// A value as an unsigned number of the same order, and its cell.
typedef struct {
  uint64_t key, cell;
} Entry;

// The values that were solved, or the middles of bins over a sample.
typedef struct {
  Bins bins;
  double *value;
  int count;
} Side;

typedef struct {
  const Survey *survey;
  Side side[2];
  int result;
  double percentile;
  Cell *cell;
  FILE *spool;  // of entries, if a percentile is wanted
} Pivot;

static uint64_t key_of(double value) {
  uint64_t bits;
  memcpy(&bits, &value, sizeof bits);
  return bits >> 63 ? ~bits : bits | 1ULL << 63;
}

static double value_of(uint64_t key) {
  const uint64_t bits = key >> 63 ? key & ~(1ULL << 63) : ~key;
  double value;
  memcpy(&value, &bits, sizeof value);
  return value;
}

static int place_on(const Side *side, const double *row) {
  const double value = row[side->bins.column];
  if (!side->bins.exact) return bin_of(&side->bins, value);
  const double *found =
      bsearch(&value, side->value, (size_t)side->count, sizeof value, compare_doubles);
  return found ? (int)(found - side->value) : 0;
}

static bool add_row(void *context, const double *row) {
  const Pivot *pivot = context;
  const double value = row[pivot->result];
  const int column = pivot->side[1].bins.name ? place_on(pivot->side + 1, row) : 0;
  const int index = place_on(pivot->side, row) * pivot->side[1].count + column;
  Cell *cell = pivot->cell + index;
  if (!is_ok(pivot->survey, row) || isnan(value)) {
    cell->flagged++;
    return true;
  }
  cell->least = cell->count ? fmin(cell->least, value) : value;
  cell->most = cell->count ? fmax(cell->most, value) : value;
  cell->count++;
  cell->sum += value;
  if (pivot->spool &&
      fwrite(&(Entry){key_of(value), (uint64_t)index}, sizeof(Entry), 1, pivot->spool) != 1) {
    return FAIL(pivot->survey->arena->error, "no room for a temporary file");
  }
  return true;
}

// The nearest-rank percentile, exactly and in bounded memory: each pass over the spool settles one
// byte of it.
static bool select_percentiles(Arena *arena, const Pivot *pivot, size_t first, size_t cells,
                               long long (*tally)[DIGIT_VALUES]) {
  for (size_t c = first; c < first + cells; c++) {
    pivot->cell[c].rank = nearest_rank(pivot->percentile, pivot->cell[c].count);
  }
  for (int shift = 56; shift >= 0; shift -= 8) {
    memset(tally, 0, cells * sizeof *tally);
    if (fseek(pivot->spool, 0, SEEK_SET) != 0) {
      return FAIL(arena->error, "no room for a temporary file");
    }
    for (Entry entry; fread(&entry, sizeof entry, 1, pivot->spool) == 1;) {
      if (entry.cell - first < cells && entry.key >> shift >> 8 == pivot->cell[entry.cell].prefix) {
        tally[entry.cell - first][entry.key >> shift & 255]++;
      }
    }
    for (size_t c = 0; c < cells; c++) {
      Cell *cell = pivot->cell + first + c;
      uint64_t digit = 0;
      while (digit + 1 < DIGIT_VALUES && tally[c][digit] < cell->rank) {
        cell->rank -= tally[c][digit];
        digit++;
      }
      cell->prefix = cell->prefix << 8 | digit;
    }
  }
  return true;
}

static bool select_all_percentiles(Arena *arena, const Pivot *pivot, size_t cells) {
  long long(*tally)[DIGIT_VALUES];
  NEW(arena, tally, cells < CELLS_AT_ONCE ? cells : CELLS_AT_ONCE);
  for (size_t first = 0; first < cells; first += CELLS_AT_ONCE) {
    TRY(select_percentiles(arena, pivot, first,
                           cells - first < CELLS_AT_ONCE ? cells - first : CELLS_AT_ONCE, tally));
  }
  return true;
}

// The worst of a cell is not known if one of its cases is flagged.
static double cell_value(const Pivot *pivot, const Cell *cell) {
  if (cell->count == 0) return NAN;
  if (pivot->percentile == 100) return cell->flagged ? NAN : cell->most;
  if (isnan(pivot->percentile)) return cell->sum / (double)cell->count;
  return pivot->percentile == 0 ? cell->least : value_of(cell->prefix);
}

// `line` has room for a row.
static void format_pivot(const Pivot *pivot, const char *result, double *line, Buffer *text) {
  char number[NUMBER_BYTES];
  const Side *rows = pivot->side;
  const Side *columns = rows + 1;
  buffer_print(text, "%s", rows->bins.name);
  for (int c = 0; columns->bins.name && c < columns->count; c++) {
    buffer_print(text, ",%s=%.*s", columns->bins.name,
                 (int)(format_number(number, columns->value[c]) - number), number);
  }
  if (!columns->bins.name) {
    buffer_print(text, ",");
    format_csv_header(&(Table){1, -1, &result}, text);
  }
  if (columns->bins.name) buffer_print(text, "\n");
  for (int r = 0; r < rows->count; r++) {
    line[0] = rows->value[r];
    for (int c = 0; c < columns->count; c++) {
      line[c + 1] = cell_value(pivot, pivot->cell + r * columns->count + c);
    }
    format_csv_rows(&(Table){columns->count + 1, -1, NULL}, line, 1, text);
  }
}

typedef struct {
  Side *side;
  int room;
  Error *error;
} Listing;

// Repeats are removed whenever the room is full.
static bool list_value(void *context, const double *row) {
  const Listing *listing = context;
  Side *side = listing->side;
  if (side->count == listing->room) side->count = sort_unique(side->value, side->count);
  if (side->count == listing->room) {
    return REFUSE(listing->error, "a pivot over %s has too many values; the limit is %d cells",
                  side->bins.name, MOST_CELLS);
  }
  if (!isnan(row[side->bins.column])) side->value[side->count++] = row[side->bins.column];
  return true;
}

// A grid has a row for each value, and so has a table whose values come again. Only a sample is
// gathered in bins.
static bool make_side(Arena *arena, const Survey *survey, int parameter, Side *side,
                      Buffer *summary) {
  const Bins *bins = survey->parameter + parameter;
  const cJSON *item = cJSON_GetArrayItem(member(survey->study, "parameters"), parameter);
  const double count = number_member(item, "count", 0);
  *side = (Side){.bins = *bins};
  if (count != 0 || bins->exact) {
    Listing listing = {
        side,
        (int)fmin((double)survey->rows,
                  2. * fmax(MOST_BINS, fmin(count > 0 ? count : MOST_CELLS, MOST_CELLS))) +
            1,
        arena->error};
    NEW(arena, side->value, (size_t)listing.room);
    TRY(visit_rows(arena, survey->path, list_value, &listing));
    side->count = sort_unique(side->value, side->count);
    side->bins.exact =
        side->count > 0 && (count > 0 || bins->exact || 2LL * side->count <= survey->rows);
    if (side->bins.exact) return true;
  }
  side->bins = coarsened(&side->bins, SAMPLED_BINS);
  side->value = side->bins.value;
  side->count = side->bins.count;
  buffer_print(
      summary,
      "Note: %s is sampled, so a pivot gathers it in %d bins, and gives the middle of each.\n",
      bins->name, side->count);
  return true;
}

static bool write_pivot(Arena *arena, const Survey *survey, const cJSON *request, const char *path,
                        Buffer *summary) {
  const char *result = text_member(request, "result", "");
  Pivot pivot = {.survey = survey,
                 .side = {{.count = 1}, {.count = 1}},
                 .result = find_column(&survey->table, result),
                 .percentile = 100};
  for (int i = 0; i < 2 * survey->parameters; i++) {
    const Bins *bins = survey->parameter + i / 2;
    if (strcmp(bins->name, text_member(request, i % 2 ? "columns" : "rows", "")) == 0) {
      TRY(make_side(arena, survey, i / 2, pivot.side + i % 2, summary));
    }
  }
  if (pivot.result < 0 || !pivot.side[0].bins.name) {
    return REFUSE(arena->error, "%s: lacks a column that a pivot needs", survey->path);
  }
  const size_t cells = (size_t)pivot.side[0].count * (size_t)pivot.side[1].count;
  TRY(parse_statistic(&(Json){survey->path, (cJSON *)request, arena->error, NULL},
                      member(request, "statistic"), &pivot.percentile));
  if (cells > MOST_CELLS) {
    return REFUSE(arena->error,
                  "%s: would have more than the limit of %d cells; take that pivot out and run "
                  "again, which solves nothing anew",
                  path, MOST_CELLS);
  }
  double *line;
  NEW(arena, line, (size_t)pivot.side[1].count + 1);
  NEW(arena, pivot.cell, cells);
  const bool ranked = pivot.percentile > 0 && pivot.percentile < 100;
  if (ranked) pivot.spool = tmpfile();
  if (ranked && !pivot.spool) return FAIL(arena->error, "cannot make a temporary file");

  Buffer text = {0};
  bool written = false;
  if (!visit_rows(arena, survey->path, add_row, &pivot)) goto done;
  if (ranked && !select_all_percentiles(arena, &pivot, cells)) goto done;
  format_pivot(&pivot, result, line, &text);
  if (!buffer_check(&text, arena->error)) goto done;
  written = write_file(path, text.data, text.size, arena->error);

done:
  if (pivot.spool) fclose(pivot.spool);
  buffer_release(&text);
  return written;
}

bool write_pivots(const Survey *survey, Buffer *summary) {
  int number = 0;
  FOR_EACH(request, survey->rows ? member(member(survey->study, "output"), "pivots") : NULL) {
    Arena scratch = {.error = survey->arena->error};
    number++;
    const char *path = arena_print(&scratch, "%s/pivot-%d.csv", survey->folder, number);
    const bool written = path && write_pivot(&scratch, survey, request, path, summary);
    arena_release(&scratch);
    TRY(written);
  }
  if (number && survey->flagged) {
    buffer_print(summary,
                 "The pivots leave out %lld flagged cases; a worst value that one of them could "
                 "change is empty.\n",
                 survey->flagged);
  }
  return true;
}
