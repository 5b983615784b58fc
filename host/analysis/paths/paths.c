// What lies inside a cut is driven by the loads on it, and by the forces of the joints that the cut
// severs. By reciprocity, the probe's response to any force is that force's work on one motion:
// that of the inside alone, under a unit force at the probe.
#include "host/analysis/paths/paths.h"

#include <lapacke.h>
#include <string.h>

#include "host/analysis/paths/criteria.h"

typedef struct Paths {
  Cuts cuts;
  Components components;
  int columns;  // at the end of the points, and of the cases
} Paths;

enum { OTHER_LOADS = -1 };  // in place of a joint or a part

typedef struct {
  const Case *own;
  const Cuts *cuts;
  Tone tone;
  double complex response;
  double complex unit;  // from a displacement to the probe's quantity
  double hz;
  bool at_peak;
  Buffer *details;  // NULL unless the case is a chosen one
} Tracer;

static bool add_path_columns(Arena *arena, Table *table, const Problem *problem, const Cuts *cuts) {
  TRY(add_joint_columns(arena, table, problem, "path_share path_amp"));
  for (int cut = 1; cut <= cuts->count; cut++) {
    const char *prefix = arena_print(arena, "direct%d", cut);
    TRY(prefix && add_columns(arena, table, prefix, "path_share path_amp"));
  }
  return add_criterion_columns(arena, table, &problem->model);
}

bool add_paths(Arena *arena, Solver *solver) {
  const Problem *problem = solver->problem;
  Table *points = solver->table + TABLE_POINTS;
  Paths *paths;
  if (!problem->spec->analysis.paths) return true;
  bool driven = false;
  for (int p = 0; p < problem->system.loads; p++) {
    driven = driven || problem->system.load[p].harmonic == 1;
  }
  if (!driven) {
    return REFUSE_AT(&problem->spec->json, problem->spec->analysis.paths,
                     "traces the first harmonic, and no load has that");
  }
  NEW(arena, paths, 1);
  solver->paths = paths;
  TRY(make_cuts(arena, problem, &paths->cuts));
  TRY(make_components(arena, problem, &paths->components));
  const int before = points->columns;
  TRY(add_path_columns(arena, points, problem, &paths->cuts));
  TRY(add_path_columns(arena, solver->table + TABLE_CASES, problem, &paths->cuts));
  paths->columns = points->columns - before;
  if (problem->spec->output.path_count == 0) return true;
  TRY(begin_table(arena, solver->table + TABLE_PATHS, problem));
  return add_columns(arena, solver->table + TABLE_PATHS, NULL,
                     "frequency_hz at_peak cut joint part mode mode_hz path_re path_im path_share");
}

// (I + H Z) u = H p, over the terms that are inside. The influence is NaN if that is singular.
static bool find_influence(const Tracer *tracer, int cut, double complex *influence) {
  const Tone *tone = &tracer->tone;
  const System *system = &tone->problem->system;
  const int probe = traced_port(tone->problem);
  double complex *matrix;
  int *inside, *pivot;
  int count = 0;
  NEW(tone->arena, inside, (size_t)system->terms + 1);
  for (int t = 0; t < system->terms; t++) {
    if (tracer->cuts->of_term[t] < cut) inside[count++] = t;
  }
  inside[count] = probe;
  NEW(tone->arena, matrix, (size_t)count * (size_t)(count + 1));
  NEW(tone->arena, pivot, (size_t)count);
  for (ptrdiff_t c = 0; c <= count; c++) {
    const double complex force = c < count ? tone->term_impedance[inside[c]] : 1;
    for (ptrdiff_t i = 0; i < system->modes; i++) {
      influence[i] = force * system->shape[i * system->ports + inside[c]] / tone->mode_impedance[i];
    }
    for (ptrdiff_t r = 0; r < count; r++) {
      matrix[c * count + r] = (r == c) + motion_at(system, influence, inside[r]);
    }
  }
  double complex *motion = matrix + (ptrdiff_t)count * count;
  const int info =
      count ? LAPACKE_zgesv_work(LAPACK_COL_MAJOR, count, 1, matrix, count, pivot, motion, count)
            : 0;
  for (ptrdiff_t i = 0; i < system->modes; i++) {
    const double *shape = system->shape + i * system->ports;
    double complex force = info ? NAN : shape[probe];
    for (int r = 0; r < count; r++) {
      force -= shape[inside[r]] * tone->term_impedance[inside[r]] * motion[r];
    }
    influence[i] = tracer->unit * force / tone->mode_impedance[i];
  }
  return true;
}

// Each is NaN where it does not apply.
typedef struct {
  double joint, part, mode, mode_hz;
} Route;

static void write_route(const Tracer *tracer, int cut, Route route, double complex contribution) {
  const double values[] = {tracer->hz,
                           tracer->at_peak,
                           cut,
                           route.joint,
                           route.part,
                           route.mode,
                           route.mode_hz,
                           creal(contribution),
                           cimag(contribution),
                           creal(contribution / tracer->response)};
  if (!tracer->details) return;
  begin_row(tracer->details, tracer->own->problem, tracer->own);
  buffer_append(tracer->details, values, sizeof values);
}

// Sets contribution[joints + cuts] for the cut's joints, and for the loads inside it.
static void trace_joints(const Tracer *tracer, int cut, const double complex *influence,
                         double complex *contribution) {
  const Tone *tone = &tracer->tone;
  const Problem *problem = tone->problem;
  double complex *direct = contribution + problem->joints + cut - 1;
  for (int j = 0; j < problem->joints; j++) {
    const Joint *joint = problem->joint + j;
    if (tracer->cuts->of_term[joint->term] != cut) continue;
    for (int t = joint->term; t < joint->term + joint_terms(joint); t++) {
      contribution[j] -= motion_at(&problem->system, influence, t) * tone->force[t];
    }
    write_route(tracer, cut, (Route){j, NAN, NAN, NAN}, contribution[j]);
  }
  for (int i = 0; i < problem->system.modes; i++) *direct += influence[i] * tone->load[i];
  write_route(tracer, cut, (Route){OTHER_LOADS, NAN, NAN, NAN}, *direct);
}

static void trace_modes(const Tracer *tracer, int cut, const double complex *influence) {
  const Tone *tone = &tracer->tone;
  const Condensed *model = &tone->problem->model;
  const System *system = &tone->problem->system;
  double complex nearer = 0;
  for (int part = 0; part < model->parts; part++) {
    int number = 0;
    for (ptrdiff_t i = 0; tracer->cuts->of_part[part] <= cut && i < system->modes; i++) {
      if (part_of_mode(model, i) != part) continue;
      double complex force = tone->load[i];
      for (int t = 0; t < system->terms; t++) {
        if (tracer->cuts->of_term[t] == cut) {
          force -= system->shape[i * system->ports + t] * tone->force[t];
        }
      }
      number++;
      if (tracer->cuts->of_part[part] < cut) {
        nearer += influence[i] * force;
      } else {
        write_route(tracer, cut, (Route){NAN, part, number, sqrt(system->stiffness[i]) / TWO_PI},
                    influence[i] * force);
      }
    }
  }
  if (cut > 1) write_route(tracer, cut, (Route){NAN, OTHER_LOADS, NAN, NAN}, nearer);
}

// Huang 2.16. The cavity is the part after the last, and has a cut of its own before the first.
static void trace_cavity(const Tracer *tracer) {
  const Problem *problem = tracer->tone.problem;
  const Cavity *cavity = &problem->model.cavity;
  const ptrdiff_t probe = problem->spec->analysis.traced_probe;
  const int first = first_dashpot(problem);
  for (int k = 0; problem->spec->probe[probe].pressure && k < cavity->modes; k++) {
    write_route(tracer, 0, (Route){NAN, problem->model.parts, k + 1, cavity->frequency[k] / TWO_PI},
                cavity->pressure[probe * cavity->modes + k] *
                    motion_at(&problem->system, tracer->tone.motion, first + k));
  }
}

static bool trace(Arena *arena, const Paths *paths, const Point *point, Tracer *tracer,
                  Buffer *row) {
  const Problem *problem = tracer->own->problem;
  const int routes = problem->joints + paths->cuts.count;
  double complex *influence, *contribution;
  TRY(find_tone(arena, tracer->own, point, &tracer->tone));
  NEW(arena, influence, (size_t)problem->system.modes);
  NEW(arena, contribution, (size_t)routes);
  for (int d = 0; d < problem->system.derivative[problem->spec->analysis.traced_probe]; d++) {
    tracer->unit *= I * tracer->tone.frequency;
  }
  trace_cavity(tracer);
  for (int cut = 1; cut <= paths->cuts.count; cut++) {
    TRY(find_influence(tracer, cut, influence));
    trace_joints(tracer, cut, influence, contribution);
    if (tracer->details) trace_modes(tracer, cut, influence);
  }
  for (int i = 0; i < routes; i++) {
    put_value(row, creal(contribution[i] / tracer->response));
    put_value(row, cabs(contribution[i]));
  }
  return put_criteria(&paths->components, &tracer->tone, row);
}

void write_paths(const Solver *solver, const Case *own, const Point *point, TableKind table,
                 Buffer rows[TABLES]) {
  const Spec *spec = solver->problem->spec;
  if (!solver->paths || !point->node || rows[table].failed) return;
  const double *probe = node_probe(point->node, spec->analysis.traced_probe);
  const bool chosen = point->status == SSW_STATUS_OK &&
                      is_listed_case(spec->output.paths, spec->output.path_count, own->index);
  Tracer tracer = {.own = own,
                   .cuts = &solver->paths->cuts,
                   .response = complex_of(probe[NODE_RE], probe[NODE_IM]),
                   .unit = 1,
                   .hz = point->hz,
                   .at_peak = table == TABLE_CASES,
                   .details = chosen ? rows + TABLE_PATHS : NULL};
  Error error;
  Arena arena = {.error = &error};

  // The row was left with these columns empty. Only memory can fail.
  rows[table].size -= (size_t)solver->paths->columns * sizeof(double);
  if (!trace(&arena, solver->paths, point, &tracer, rows + table)) rows[table].failed = true;
  arena_release(&arena);
}
