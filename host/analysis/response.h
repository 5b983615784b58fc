// What the two periodic analyses share: points of a frequency response, its peaks, and where
// resonances may lie.
#ifndef SSW_HOST_ANALYSIS_RESPONSE_H
#define SSW_HOST_ANALYSIS_RESPONSE_H

#include "host/analysis/frequencies.h"
#include "host/analysis/interfaces.h"
#include "host/analysis/sectors.h"
#include "host/base/number.h"

enum { POINT_DETAILS = 5, PROBE_COLUMNS = 4, PEAK_COLUMNS = 5 };

// A first harmonic below this share of the amplitude is judged against that share.
#define FIRST_HARMONIC_FLOOR 1e-3
// A probe below this share of the largest of its kind lies at a node, and shows only rounding.
#define NODAL_SHARE 1e-6

typedef struct {
  double hz;
  ssw_status status;
  double error;        // the estimate; NaN if there is none
  const double *node;  // as harmonic balance writes it, in any analysis; NULL if none was found
  // The orders of the node's solution. Time stepping has none, and leaves each term's lowest motion
  // in its place.
  const int *order;
  int orders;
  double detail[POINT_DETAILS];  // the analysis's own columns
  Waveform waveform;
} Point;

typedef struct {
  Point point;
  bool resolved;
} Peak;

static inline const double *node_probe(const double *node, int probe) {
  return node + NODE_FIELDS + (ptrdiff_t)probe * NODE_PROBE_FIELDS;
}

static inline const double *node_term(const System *system, const double *node, int term) {
  return node_probe(node, system->probes) + (ptrdiff_t)term * NODE_TERM_FIELDS;
}

static inline const double *node_solution(const System *system, const double *node) {
  return node_term(system, node, system->terms);
}

static inline double amplitude_of(const double *node, int probe) {
  return node ? node_probe(node, probe)[NODE_AMPLITUDE] : 0;
}

// Among the system's probes that stand for one of the sweep's, the one that moves most.
static inline int worst_probe(const Problem *problem, const double *node, int probe) {
  const int probes = problem->spec->probes;
  int worst = probe;
  for (int p = probe + probes; p < rival_sectors(problem) * probes; p += probes) {
    if (amplitude_of(node, p) > amplitude_of(node, worst)) worst = p;
  }
  return worst;
}

static inline double height_of_probe(const Problem *problem, const double *node, int probe) {
  return amplitude_of(node, worst_probe(problem, node, probe));
}

// Whether one of the sweep's probes shows only rounding.
bool is_nodal(const Problem *problem, const double *node, int probe);

// The size against which a probe's error is taken: its amplitude, unless that is only rounding
// beside the others'.
double probe_scale(const System *system, const double *node, int probe);
// The largest relative difference in any probe's amplitude or complex first harmonic.
double probe_difference(const System *system, const double *node, const double *other);

// That they dissipate in a cycle.
double energy_of_joints(const Problem *problem, const double *node);

// Of a nonlinear term, over the period.
double lowest_motion(const System *system, const Point *point, int term);

void band_of(const Case *own, double *low, double *high);

// What a node says of each probe and joint.
bool add_motion_columns(Arena *arena, Table *table, const Problem *problem);
void put_motion(const Problem *problem, const Case *own, const Point *point, Buffer *row);
// The rows by contact, if the case is a chosen one.
void write_point_contacts(const Problem *problem, const Case *own, const Point *point,
                          Buffer rows[TABLES]);

// `details` names the last columns of the points.
bool add_response_tables(Arena *arena, Solver *solver, const char *details);
void write_point(const Solver *solver, const Case *own, const Point *point, Buffer rows[TABLES]);
// `peaks` is [probes], or NULL for a refused case.
void write_response(const Solver *solver, const Case *own, ssw_status status, const Peak *peaks,
                    Buffer rows[TABLES]);

// The shape of the rows that AuditablePoints appends. It has no names.
Table forced_point_table(const Problem *problem);

// A lasting copy of a point job's node, or NULL in *node if it found none.
bool keep_node(Batch *batch, Receipt receipt, const double **node);

#endif
