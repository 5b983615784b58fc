#include "host/results/tally.h"

#include <math.h>

#include "host/base/file.h"
#include "host/results/folder.h"
#include "host/results/reader.h"
#include "host/results/warnings.h"

void tally_caution(Tally *tally, const Table *table, const double *row) {
  const double *value = row + table->columns - CAUTION_KINDS;
  for (int kind = 0; kind < CAUTION_KINDS; kind++) {
    if (isnan(value[kind]) || (tally->of[kind].cases && tally->of[kind].last_case == row[0])) {
      continue;
    }
    if (tally->of[kind].cases == 0) {
      tally->of[kind].first_case = row[0];
      tally->of[kind].hz = value[-1];
      tally->of[kind].value = value[kind];
    }
    tally->of[kind].cases++;
    tally->of[kind].last_case = row[0];
  }
}

bool tally_folder(Arena *arena, const char *folder, Tally *tally) {
  const char *path = path_in(arena, folder, "cautions.csv");
  TableReader reader = {0};
  *tally = (Tally){0};
  TRY(path);
  if (!file_exists(path)) return true;
  bool read = open_table(arena, path, &reader);
  if (read && reader.table.columns < 2 + CAUTION_KINDS) {
    read = REFUSE(arena->error, "%s:1: has too few columns", path);
  }
  while (read && !reader.ended) {
    read = read_row(&reader);
    if (read && !reader.ended) tally_caution(tally, &reader.table, reader.row);
  }
  close_table(&reader);
  return read;
}

void warn_of_cautions(const Tally *tally, cJSON *record) {
  static const struct {
    const char *kind, *what, *value, *meaning;
  } words[CAUTION_KINDS] = {
      [CAUTION_UNSTABLE] =
          {"unstable", "an unstable orbit", "the multiplier",
           "The structure will leave it, perhaps for a far larger motion: try \"steady\"."},
      [CAUTION_SUBHARMONIC] = {"subharmonic", "a subharmonic motion", "a period, in the load's, of",
                               "Its amplitudes are over that whole period."},
      [CAUTION_ISOLATED] = {"isolated", "an isolated branch", "the amplitude",
                            "A knock can put the structure there, and its solutions count in the "
                            "points and the peaks."},
      [CAUTION_OFFSET] =
          {"offset", "an amplitude that depends on history", "an estimated relative effect of",
           "A slider that sticks keeps the force that an earlier motion left in it."},
      [CAUTION_FOLD] = {"fold", "a fold that was not followed", "the amplitude",
                        "Listed frequencies may have further, larger solutions; \"refine_peak\": "
                        "true finds them."}};
  for (int kind = 0; kind < CAUTION_KINDS; kind++) {
    const long long cases = tally->of[kind].cases;
    if (cases == 0) continue;
    warn(record, words[kind].kind,
         "%lld %s %s; the first is case %.0f at %.6g Hz, with %s %.3g. %s See cautions.csv.", cases,
         cases > 1 ? "cases have" : "case has", words[kind].what, tally->of[kind].first_case,
         tally->of[kind].hz, words[kind].value, tally->of[kind].value, words[kind].meaning);
  }
}
