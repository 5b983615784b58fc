#include "host/surface/pivot.h"

#include <math.h>
#include <string.h>

#include "host/base/file.h"
#include "host/base/number.h"
#include "host/spec/spec.h"

#define RANK_ROUNDING 1e-9  // so that 95 % of 20 is rank 19, whichever way the product rounds
enum { SAMPLED_BINS = 16, DIGIT_VALUES = 256 };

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

typedef struct {
  const Survey *survey;
  Bins side[2];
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

static bool add_row(void *context, const double *row) {
  const Pivot *pivot = context;
  const double value = row[pivot->result];
  const int index = bin_of(pivot->side, row[pivot->side[0].column]) * pivot->side[1].count +
                    bin_of(pivot->side + 1, row[pivot->side[1].column]);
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
static bool select_percentiles(Arena *arena, const Pivot *pivot, size_t cells) {
  long long(*tally)[DIGIT_VALUES];
  NEW(arena, tally, cells);
  for (size_t c = 0; c < cells; c++) {
    pivot->cell[c].rank = (long long)fmax(
        1, ceil(pivot->percentile / 100 * (double)pivot->cell[c].count - RANK_ROUNDING));
  }
  for (int shift = 56; shift >= 0; shift -= 8) {
    memset(tally, 0, cells * sizeof *tally);
    if (fseek(pivot->spool, 0, SEEK_SET) != 0) {
      return FAIL(arena->error, "no room for a temporary file");
    }
    for (Entry entry; fread(&entry, sizeof entry, 1, pivot->spool) == 1;) {
      if (entry.key >> shift >> 8 == pivot->cell[entry.cell].prefix) {
        tally[entry.cell][entry.key >> shift & 255]++;
      }
    }
    for (size_t c = 0; c < cells; c++) {
      Cell *cell = pivot->cell + c;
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

// The worst of a cell is not known if one of its cases is flagged.
static double cell_value(const Pivot *pivot, const Cell *cell) {
  if (cell->count == 0) return NAN;
  if (pivot->percentile == 100) return cell->flagged ? NAN : cell->most;
  if (isnan(pivot->percentile)) return cell->sum / (double)cell->count;
  return pivot->percentile == 0 ? cell->least : value_of(cell->prefix);
}

static void format_pivot(const Pivot *pivot, const char *result, Buffer *text) {
  char number[NUMBER_BYTES];
  const Bins *rows = pivot->side;
  const Bins *columns = rows + 1;
  buffer_print(text, "%s", rows->name);
  for (int c = 0; columns->name && c < columns->count; c++) {
    buffer_print(text, ",%s=%.*s", columns->name,
                 (int)(format_number(number, columns->value[c]) - number), number);
  }
  if (!columns->name) {
    buffer_print(text, ",");
    format_csv_header(&(Table){1, -1, &result}, text);
  }
  if (columns->name) buffer_print(text, "\n");
  for (int r = 0; r < rows->count; r++) {
    double line[MOST_BINS + 2] = {rows->value[r]};
    for (int c = 0; c < columns->count; c++) {
      line[c + 1] = cell_value(pivot, pivot->cell + r * columns->count + c);
    }
    format_csv_rows(&(Table){columns->count + 1, -1, NULL}, line, 1, text);
  }
}

static bool write_pivot(Arena *arena, const Survey *survey, const cJSON *request,
                        const char *path) {
  const char *result = text_member(request, "result", "");
  Pivot pivot = {.survey = survey,
                 .side = {{.count = 1}, {.count = 1}},
                 .result = find_column(&survey->table, result),
                 .percentile = 100};
  for (int i = 0; i < 2 * survey->parameters; i++) {
    const Bins *bins = survey->parameter + i / 2;
    if (strcmp(bins->name, text_member(request, i % 2 ? "columns" : "rows", "")) == 0) {
      pivot.side[i % 2] = coarsened(bins, bins->exact ? MOST_BINS : SAMPLED_BINS);
    }
  }
  if (pivot.result < 0 || !pivot.side[0].name) {
    return REFUSE(arena->error, "%s: lacks a column that a pivot needs", survey->path);
  }
  const size_t cells = (size_t)pivot.side[0].count * (size_t)pivot.side[1].count;
  TRY(parse_statistic(&(Json){survey->path, (cJSON *)request, arena->error},
                      member(request, "statistic"), &pivot.percentile));
  NEW(arena, pivot.cell, cells);
  const bool ranked = pivot.percentile > 0 && pivot.percentile < 100;
  if (ranked) pivot.spool = tmpfile();
  if (ranked && !pivot.spool) return FAIL(arena->error, "cannot make a temporary file");

  Buffer text = {0};
  bool written = false;
  if (!visit_rows(arena, survey->path, add_row, &pivot)) goto done;
  if (ranked && !select_percentiles(arena, &pivot, cells)) goto done;
  format_pivot(&pivot, result, &text);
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
    const bool written = path && write_pivot(&scratch, survey, request, path);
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
