#include "host/analysis/levels.h"

// IEC 61672: the poles of the A-weighting in Hz, and the offset that makes it 0 dB at 1 kHz.
#define POLE_LOW 20.6
#define POLE_SECOND 107.7
#define POLE_THIRD 737.9
#define POLE_HIGH 12200.
#define A_OFFSET_DB 2.

enum { H1_COLUMN = 1 };  // among a probe's
enum { PLAIN, WEIGHTED, WEIGHTINGS };

// As a factor on the square of a pressure.
static double a_weight(double hz) {
  const double square = hz * hz;
  const double middle =
      sqrt((square + POLE_SECOND * POLE_SECOND) * (square + POLE_THIRD * POLE_THIRD));
  const double gain = POLE_HIGH * POLE_HIGH * square * square /
                      ((square + POLE_LOW * POLE_LOW) * middle * (square + POLE_HIGH * POLE_HIGH));
  return gain * gain * pow(10, A_OFFSET_DB / 10);
}

// Of the root mean square in time. Silence has no level.
static double decibels(const Spec *spec, double square) {
  return square > 0 ? 10 * log10(square / 2 / pow(spec->cavity.reference_pressure, 2)) : NAN;
}

static double square_of_node(const Problem *problem, const LevelSpec *level, const double *node) {
  double sum = 0;
  for (int i = 0; i < level->probes; i++) {
    const double *probe = node_probe(node, worst_probe(problem, node, level->probe[i]));
    sum += probe[NODE_RE] * probe[NODE_RE] + probe[NODE_IM] * probe[NODE_IM];
  }
  return sum / level->probes;
}

static double square_of_row(const Table *table, const LevelSpec *level, const double *row) {
  const double *motion = row + table->status_column + 2;  // after the error
  double sum = 0;
  for (int i = 0; i < level->probes; i++) {
    sum += pow(motion[PROBE_COLUMNS * level->probe[i] + H1_COLUMN], 2);
  }
  return sum / level->probes;
}

bool add_point_level_columns(Arena *arena, Table *table, const Spec *spec) {
  for (const LevelSpec *level = spec->level; level < spec->level + spec->levels; level++) {
    if (!level->alone) TRY(add_columns(arena, table, level->name, "h1"));
    if (level->pressure) TRY(add_columns(arena, table, level->name, "db dba"));
  }
  return true;
}

void put_point_levels(const Problem *problem, const Point *point, Buffer *row) {
  const Spec *spec = problem->spec;
  for (const LevelSpec *level = spec->level; level < spec->level + spec->levels; level++) {
    const double square = square_of_node(problem, level, point->node);
    if (!level->alone) put_value(row, sqrt(square));
    if (!level->pressure) continue;
    put_value(row, decibels(spec, square));
    put_value(row, decibels(spec, square * a_weight(point->hz)));
  }
}

bool add_case_level_columns(Arena *arena, Table *table, const Spec *spec) {
  for (const LevelSpec *level = spec->level; level < spec->level + spec->levels; level++) {
    if (!level->alone) TRY(add_columns(arena, table, level->name, "max band"));
    if (level->pressure) {
      TRY(add_columns(arena, table, level->name, "max_db band_db max_dba band_dba"));
    }
  }
  return true;
}

// Squares of amplitudes.
typedef struct {
  double most[WEIGHTINGS], mean[WEIGHTINGS];
} Band;

static void note_most(Band *band, double hz, double square) {
  band->most[PLAIN] = fmax(band->most[PLAIN], square);
  band->most[WEIGHTED] = fmax(band->most[WEIGHTED], square * a_weight(hz));
}

// Of several solutions at one frequency, the loudest counts. One that has none leaves no mean.
static Band sum_band(const Table *table, const Buffer *rows, const Case *own,
                     const LevelSpec *level) {
  const int hz = table->status_column - 1;
  Band band = {0};
  double loudest = NAN;
  int frequencies = 0;
  for (size_t r = row_count(table, rows); r > 0; r--) {
    const double *row = row_at_index(table, rows, r - 1);
    if (row[0] != (double)own->index) break;
    loudest = fmax(loudest, square_of_row(table, level, row));
    if (r > 1 && row[-table->columns] == row[0] && row[hz - table->columns] == row[hz]) continue;
    note_most(&band, row[hz], loudest);
    band.mean[PLAIN] += loudest;
    band.mean[WEIGHTED] += loudest * a_weight(row[hz]);
    frequencies++;
    loudest = NAN;
  }
  for (int w = 0; w < WEIGHTINGS; w++) band.mean[w] /= frequencies;
  return band;
}

void put_case_levels(const Solver *solver, const Case *own, const Peak *peaks,
                     Buffer rows[TABLES]) {
  const Spec *spec = solver->problem->spec;
  Buffer *row = rows + TABLE_CASES;
  for (const LevelSpec *level = spec->level; level < spec->level + spec->levels; level++) {
    Band band = sum_band(solver->table + TABLE_POINTS, rows + TABLE_POINTS, own, level);
    for (const Peak *peak = peaks; peak < peaks + spec->probes; peak++) {
      if (peak->point.node) {
        note_most(&band, peak->point.hz, square_of_node(solver->problem, level, peak->point.node));
      }
    }
    if (!level->alone) {
      put_value(row, sqrt(band.most[PLAIN]));
      put_value(row, sqrt(band.mean[PLAIN]));
    }
    for (int w = 0; level->pressure && w < WEIGHTINGS; w++) {
      put_value(row, decibels(spec, band.most[w]));
      put_value(row, decibels(spec, band.mean[w]));
    }
  }
}
