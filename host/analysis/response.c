#include "host/analysis/response.h"

#include <complex.h>
#include <string.h>

#include "host/analysis/cautions.h"
#include "host/analysis/levels.h"

enum {
  SAMPLES_A_CYCLE = 16
};  // find a harmonic's trough to 2 % of it, and a lower one's far better

#define SAME_SIZE 1e-9  // relative: a scale this near the amplitude is the amplitude

double probe_scale(const System *system, const double *node, int probe) {
  double scale = amplitude_of(node, probe) + TINY;
  for (int p = 0; p < system->probes; p++) {
    if (system->kind[p] == system->kind[probe]) {
      scale =
          fmax(scale, NODAL_SHARE * (amplitude_of(node, p) + fabs(node_probe(node, p)[NODE_MEAN])));
    }
  }
  return scale;
}

bool is_nodal(const Problem *problem, const double *node, int probe) {
  const int worst = worst_probe(problem, node, probe);
  return amplitude_of(node, worst) <= probe_scale(&problem->system, node, worst) / 2;
}

double probe_difference(const System *system, const double *node, const double *other) {
  double worst = 0;
  for (int p = 0; p < system->probes; p++) {
    const double *a = node_probe(node, p);
    const double *b = node_probe(other, p);
    const double scale = probe_scale(system, node, p);
    const bool nodal = a[NODE_AMPLITUDE] < scale * (1 - SAME_SIZE);
    const double first =
        nodal ? scale : fmax(hypot(a[NODE_RE], a[NODE_IM]), FIRST_HARMONIC_FLOOR * scale);
    worst = fmax(worst, fmax(fabs(a[NODE_AMPLITUDE] - b[NODE_AMPLITUDE]) / scale,
                             hypot(a[NODE_RE] - b[NODE_RE], a[NODE_IM] - b[NODE_IM]) / first));
  }
  return worst;
}

void band_of(const Case *own, double *low, double *high) {
  *low = own->hz[0];
  *high = own->hz[0];
  for (int i = 1; i < own->frequencies; i++) {
    *low = fmin(*low, own->hz[i]);
    *high = fmax(*high, own->hz[i]);
  }
}

bool add_motion_columns(Arena *arena, Table *table, const Problem *problem) {
  TRY(add_probe_columns(arena, table, problem, "amp h1 phase_deg mean"));
  TRY(add_joint_columns(arena, table, problem, "energy slip"));
  return add_share_columns(arena, table, problem);
}

Table forced_point_table(const Problem *problem) {
  const int status_column = problem->spec->parameters.count + 2;
  return (Table){status_column + 2 + PROBE_COLUMNS * problem->spec->probes, status_column, NULL};
}

#define STORED_ROUNDING 1e-10  // relative, of a table's twelve digits, through an expression

static void append_listed_point(const Solver *solver, const Buffer rows[TABLES], long long index,
                                int which, Buffer *points) {
  const Table *table = solver->table + TABLE_POINTS;
  const size_t bytes = (size_t)forced_point_table(solver->problem).columns * sizeof(double);
  const double *row = (const double *)rows[TABLE_POINTS].data;
  for (size_t r = row_count(table, rows + TABLE_POINTS); r > 0; r--, row += table->columns) {
    if (row[0] != (double)index) continue;
    const double hz = listed_frequency(&solver->problem->spec->analysis, row + 1, which);
    if (fabs(row[table->status_column - 1] - hz) <= STORED_ROUNDING * hz) {
      buffer_append(points, row, bytes);
    }
  }
}

bool add_response_tables(Arena *arena, Solver *solver, const char *details) {
  const Problem *problem = solver->problem;
  const AnalysisSpec *analysis = &problem->spec->analysis;
  solver->auditable = (AuditablePoints){.method = analysis->type == ANALYSIS_HHB ? "steady" : "hhb",
                                        .per_case = analysis->frequencies,
                                        .append = append_listed_point};
  Table *points = solver->table + TABLE_POINTS;
  Table *cases = solver->table + TABLE_CASES;
  TRY(begin_table(arena, points, problem));
  TRY(add_columns(arena, points, NULL, "frequency_hz status error"));
  TRY(add_motion_columns(arena, points, problem));
  if (problem->spec->wheel.mistuning.node) TRY(add_probe_columns(arena, points, problem, "sector"));
  TRY(add_point_level_columns(arena, points, problem->spec));
  const int before = points->columns;
  TRY(add_columns(arena, points, NULL, details));
  solver->details = points->columns - before;
  TRY(begin_table(arena, cases, problem));
  TRY(add_columns(arena, cases, NULL, "status"));
  TRY(add_probe_columns(arena, cases, problem, "peak peak_hz peak_resolved peak_error peak_zeta"));
  TRY(add_joint_columns(arena, cases, problem, "slip share"));
  TRY(add_share_columns(arena, cases, problem));
  TRY(add_amplification_columns(arena, solver));
  TRY(add_case_level_columns(arena, cases, problem->spec));
  TRY(add_caution_table(arena, solver));
  return add_waveform_table(arena, solver);
}

// A contact's normal direction is a spring: its slip and its energy are those of the others. An
// interface has the largest slip of its contacts, and a whole wheel that of its sectors.
static void sum_joint(const System *system, const Joint *joint, const double *node, double *slip,
                      double *energy) {
  const int directions = joint->spec->directions;
  const bool dissipates = !(law_description(joint->spec->law)->traits & LAW_CONSERVATIVE);
  *slip = 0;
  *energy = 0;
  for (int c = 0; c < joint->count; c++) {
    double own = 0;
    for (int d = directions > 1; d < directions; d++) {
      const double *term = node_term(system, node, joint->term + c * directions + d);
      own = own > 0 ? hypot(own, term[NODE_TERM_AMPLITUDE]) : term[NODE_TERM_AMPLITUDE];
      if (dissipates) *energy += term[NODE_TERM_ENERGY];
    }
    if (!(own <= *slip)) *slip = own;
  }
  if (joint->contact && *energy < 0) *energy = 0;  // the rounding of contacts that all stick
}

double energy_of_joints(const Problem *problem, const double *node) {
  double sum = 0;
  for (int j = 0; j < problem->joints; j++) {
    double slip, energy;
    sum_joint(&problem->system, problem->joint + j, node, &slip, &energy);
    sum += energy;
  }
  return sum;
}

// The lowest value of a periodic motion, among SAMPLES_A_CYCLE samples of its highest harmonic.
static double lowest_of_harmonics(const Point *point, const double *harmonic) {
  const int samples = SAMPLES_A_CYCLE * point->order[point->orders - 1];
  const double complex turn = cexp(I * TWO_PI / samples);
  double complex phase = 1;
  double lowest = INFINITY;
  for (int t = 0; t < samples; t++, phase *= turn) {
    double complex power = 1;
    double value = 0;
    for (ptrdiff_t h = 0, order = 0; h < point->orders; h++) {
      for (; order < point->order[h]; order++) power *= phase;
      value += harmonic[2 * h] * creal(power) - harmonic[2 * h + 1] * cimag(power);
    }
    lowest = fmin(lowest, value);
  }
  return lowest;
}

double lowest_motion(const System *system, const Point *point, int term) {
  const double *solved = node_solution(system, point->node);
  return point->order ? lowest_of_harmonics(point, solved + 2 * (ptrdiff_t)term * point->orders)
                      : solved[term];
}

static ContactMotion read_contact(const Solution *solution, int term) {
  const System *system = &solution->problem->system;
  const Point *point = solution->found;
  const double *first = node_term(system, point->node, term + 1);
  const double *second = node_term(system, point->node, term + 2);
  const double lowest = lowest_motion(system, point, term);
  return (ContactMotion){
      .least_closure = lowest,
      .most_closure = lowest + 2 * node_term(system, point->node, term)[NODE_TERM_AMPLITUDE],
      .slip = hypot(first[NODE_TERM_AMPLITUDE], second[NODE_TERM_AMPLITUDE]),
      .energy = first[NODE_TERM_ENERGY] + second[NODE_TERM_ENERGY]};
}

void write_point_contacts(const Problem *problem, const Case *own, const Point *point,
                          Buffer rows[TABLES]) {
  write_contact_rows(&(Solution){problem, own, read_contact, point}, point->hz,
                     rows + TABLE_CONTACTS);
}

void put_motion(const Problem *problem, const Case *own, const Point *point, Buffer *row) {
  const double *node = point->node;
  for (int p = 0; p < problem->spec->probes; p++) {
    const double *probe = node_probe(node, worst_probe(problem, node, p));
    const double first = hypot(probe[NODE_RE], probe[NODE_IM]);
    put_value(row, probe[NODE_AMPLITUDE]);
    put_value(row, first);
    put_value(row, first > 0 ? atan2(probe[NODE_IM], probe[NODE_RE]) * 360 / TWO_PI : NAN);
    put_value(row, probe[NODE_MEAN]);
  }
  for (int j = 0; j < problem->joints; j++) {
    double slip, energy;
    sum_joint(&problem->system, problem->joint + j, node, &slip, &energy);
    put_value(row, energy / sector_copies(problem->spec));
    put_value(row, slip);
  }
  if (problem->spec->interfaces) put_shares(&(Solution){problem, own, read_contact, point}, row);
}

static double reported_hz(const Problem *problem, double hz) {
  return hz <= 2 * problem->spec->analysis.zero_hz ? 0 : hz;
}

void write_point(const Solver *solver, const Case *own, const Point *point, Buffer rows[TABLES]) {
  const Problem *problem = solver->problem;
  const Table *table = solver->table + TABLE_POINTS;
  Buffer *row = rows + TABLE_POINTS;
  begin_row(row, problem, own);
  put_value(row, reported_hz(problem, point->hz));
  put_value(row, point->status);
  if (!point->node) return end_row(row, table);
  put_value(row, point->error);
  put_motion(problem, own, point, row);
  for (int p = 0; problem->spec->wheel.mistuning.node && p < problem->spec->probes; p++) {
    const int sector = worst_probe(problem, point->node, p) / problem->spec->probes;
    put_value(row, sector);
  }
  put_point_levels(problem, point, row);
  for (int i = 0; i < solver->details; i++) put_value(row, point->detail[i]);
  end_row(row, table);
  if (point->waveform.count) {
    write_waveform_rows(problem, own, point->hz, &point->waveform, rows + TABLE_WAVEFORMS);
  }
}

// The damping ratio is that of an oscillator which loses as much of its kinetic energy in a cycle.
void write_response(const Solver *solver, const Case *own, ssw_status status, const Peak *peaks,
                    Buffer rows[TABLES]) {
  const Problem *problem = solver->problem;
  Buffer *row = rows + TABLE_CASES;
  for (int i = 0; !peaks && i < own->frequencies; i++) {
    write_point(solver, own, &(Point){.hz = own->hz[i], .status = status}, rows);
  }
  begin_row(row, problem, own);
  put_value(row, compared_status(solver, own, status));
  for (int p = 0; peaks && p < problem->spec->probes; p++) {
    const Point *point = &peaks[p].point;
    const double *node = point->node;
    put_value(row, node ? height_of_probe(problem, node, p) : NAN);
    put_value(row, node ? reported_hz(problem, point->hz) : NAN);
    put_value(row, peaks[p].resolved);
    put_value(row, node ? point->error : NAN);
    put_value(row, node && node[NODE_INERTIA] > 0 ? node[NODE_WORK] / (TWO_PI * node[NODE_INERTIA])
                                                  : NAN);
  }
  const double *node = peaks ? peaks->point.node : NULL;
  for (int j = 0; node && j < problem->joints; j++) {
    double slip, energy;
    sum_joint(&problem->system, problem->joint + j, node, &slip, &energy);
    put_value(row, slip);
    put_value(row, node[NODE_WORK] > 0 ? energy / node[NODE_WORK] : NAN);
  }
  if (node) put_shares(&(Solution){problem, own, read_contact, &peaks->point}, row);
  for (int p = 0; node && solver->compares_tuned && p < problem->spec->probes; p++) {
    const double *top = peaks[p].point.node;
    put_amplification(solver, own, worst_probe(problem, top, p),
                      top ? height_of_probe(problem, top, p) : NAN, 1 + PEAK_COLUMNS * p, row);
  }
  if (node) put_case_levels(solver, own, peaks, rows);
  end_row(row, solver->table + TABLE_CASES);
  write_cautions(problem, own, rows + TABLE_CAUTIONS);
  if (node && peaks->point.status == SSW_STATUS_OK) {
    write_point_contacts(problem, own, &peaks->point, rows);
  }
}

bool keep_node(Batch *batch, Receipt receipt, const double **node) {
  const double *result = collect(batch, receipt);
  const double *found = result + BALANCE_RESULT_FIELDS;
  *node = NULL;
  if (result[RESULT_NODES] == 0 || found[NODE_SOLVED] == 0) return true;
  *node = arena_copy(&batch->arena, found,
                     (size_t)batch->rung[receipt.rung]->plan.balance.node_size, sizeof *found);
  return *node;
}
