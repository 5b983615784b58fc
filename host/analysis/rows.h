// The columns and rows that the analyses share. Each function that adds columns has its twin that
// adds values.
#ifndef SSW_HOST_ANALYSIS_ROWS_H
#define SSW_HOST_ANALYSIS_ROWS_H

#include <math.h>

#include "host/schedule/batch.h"

// For estimates of a case's memory.
enum {
  CASE_BYTES = 1000,    // whatever its size
  ROW_BYTES = 30,       // of a result, as a number and as text
  BUFFERED_BYTES = 12,  // of a number in a buffer that grows by doubling
};

// Adds a column for each suffix, of which there are several separated by spaces: "tip" and "amp h1"
// give tip_amp and tip_h1. With no prefix the suffixes are the names.
bool add_columns(Arena *arena, Table *table, const char *prefix, const char *suffixes);
// The same for every probe, or every joint.
bool add_probe_columns(Arena *arena, Table *table, const Problem *problem, const char *suffixes);
bool add_joint_columns(Arena *arena, Table *table, const Problem *problem, const char *suffixes);
// Begins a table with `case` and the parameters.
bool begin_table(Arena *arena, Table *table, const Problem *problem);

static inline void put_value(Buffer *rows, double value) {
  if (rows->size + sizeof value < rows->capacity || buffer_reserve(rows, sizeof value)) {
    *(double *)(rows->data + rows->size) = value;
    rows->size += sizeof value;
  }
}

void begin_row(Buffer *rows, const Problem *problem, const Case *own);
// Fills what is left of the row with numbers that were not found.
void end_row(Buffer *rows, const Table *table);

static inline ssw_status worse(ssw_status a, ssw_status b) { return a > b ? a : b; }

// A kernel's record of probes, motions and forces at equal steps.
typedef struct {
  const double *records;
  int count;
  double step;  // between records
} Waveform;

bool wants_waveform(const Problem *problem, const Case *own);
bool add_waveform_table(Arena *arena, Solver *solver);
bool keep_waveform(Arena *arena, const System *system, const double *records, int count,
                   double step, Waveform *waveform);
void write_waveform_rows(const Problem *problem, const Case *own, double hz,
                         const Waveform *waveform, Buffer *rows);

#endif
