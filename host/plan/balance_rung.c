// The plans of harmonic balance, and their tables.
#include <math.h>
#include <string.h>

#include "host/plan/carried.h"
#include "host/plan/rung.h"
#include "host/plan/supports.h"
#include "kernels/laws/table.h"

#include "host/base/limits.h"

#define LEAST_FLEXIBILITY 1e-100   // keeps a term that no mode moves from dividing by zero
#define LEAST_FREQUENCY 1e-30      // the same for a mode that only the joints hold
enum { MOST_DIRECT_ORDERS = 40 };  // beyond this the CPU's FFT is faster

bool is_half_periodic(const Problem *problem, const int *order, int count) {
  bool odd = !(problem->spec->traits & LAW_ASYMMETRIC);
  for (int h = 0; h < count; h++) odd = odd && order[h] % 2;
  return odd;
}

// [rows][orders][2], or [orders][rows][2]: cos and -sin.
static bool tabulate(Arena *arena, const BalancePlan *plan, const int *order, int orders, int rows,
                     bool by_orders, const double **made) {
  double *table;
  NEW(arena, table, 2 * (size_t)rows * (size_t)orders);
  *made = table;
  for (long long t = 0; t < rows; t++) {
    for (int h = 0; h < orders; h++) {
      const double *turn = plan->turn + 2 * (t * order[h] % plan->samples);
      memcpy(table + 2 * (by_orders ? (long long)h * rows + t : t * orders + h), turn,
             2 * sizeof *turn);
    }
  }
  return true;
}

static bool make_bases(Arena *arena, Rung *rung) {
  BalancePlan *plan = &rung->plan.balance;
  const size_t sums = ((size_t)plan->kept + 1) * (size_t)plan->size;
  double *turn, *sum, *geometric;
  NEW(arena, geometric, (size_t)plan->samples);
  NEW(arena, turn, 2 * (size_t)plan->samples);
  NEW(arena, sum, sums);
  for (ptrdiff_t t = 0; t < plan->samples; t++) {
    turn[2 * t] = cos(TWO_PI * (double)t / plan->samples);
    turn[2 * t + 1] = -sin(TWO_PI * (double)t / plan->samples);
    if (t) geometric[t] = -0.5 / tan(TWO_PI / 2 * (double)t / plan->samples);
  }
  plan->turn = turn;
  plan->basis_sum = sum;
  plan->geometric = geometric;
  TRY(tabulate(arena, plan, plan->order, plan->solved, plan->samples, false, &plan->basis));
  for (size_t i = 0; i < (size_t)plan->kept * (size_t)plan->size; i++) {
    sum[i + (size_t)plan->size] = sum[i] + plan->basis[i];
  }
  SHARE(rung, balance.geometric, plan->samples);
  SHARE(rung, balance.turn, 2 * plan->samples);
  SHARE(rung, balance.basis, (size_t)plan->samples * (size_t)plan->size);
  SHARE(rung, balance.basis_sum, sums);
  return true;
}

// Keeps every array at an even cell.
static int take_pairs(Rung *rung, int cells) { return take_cells(rung, cells + cells % 2); }

static bool make_transform(Arena *arena, Rung *rung, int which, int fields, const int *order,
                           int orders) {
  BalancePlan *plan = &rung->plan.balance;
  Transform *transform = plan->transform + which;
  const int rows = TABLE_SAMPLES(plan->kept);
  *transform = (Transform){fields, orders, take_pairs(rung, 2 * fields * orders), order, NULL};
  SHARE(rung, balance.transform[which].order, orders);
  const bool power_of_two = (plan->samples & (plan->samples - 1)) == 0;
  const bool direct = (orders <= MOST_DIRECT_ORDERS || !power_of_two) && fields > 0;

  // A GPU needs only the motion's table.
  const bool shared = direct && which == TRANSFORM_MOTION;
  SHARE(rung, balance.transform[which].table, shared ? 2 * (size_t)rows * (size_t)orders : 0);
  return !direct ||
         tabulate(arena, plan, order, orders, rows, IS_SYNTHESIS(which), &transform->table);
}

// The tangent stiffness is needed at the sums and differences of the solved orders.
static bool make_transforms(Arena *arena, const Problem *problem, Rung *rung) {
  const System *system = &problem->system;
  const BalancePlan *plan = &rung->plan.balance;
  const int terms = system->nonlinear_terms;
  const int stride = plan->samples / plan->kept;
  const int orders = 2 * plan->order[plan->solved - 1] / stride + 1;
  const int traits = problem->spec->traits;
  int *order;
  bool sampled = false;
  bool jenkins = false;
  NEW(arena, order, (size_t)orders);
  for (const JointPlan *joint = system->joint; joint < system->joint + system->joints; joint++) {
    sampled = sampled || samples_tangent(joint);
    jenkins = jenkins || joint->law == LAW_jenkins;
  }
  rung->plan.balance.at.stuck = take_pairs(rung, jenkins ? 2 * orders * terms : 0);
  for (int i = 0; i < orders; i++) order[i] = i * stride;
  TRY(make_transform(arena, rung, TRANSFORM_MOTION, traits & LAW_RATE ? 2 * terms : terms,
                     plan->order, plan->solved));
  TRY(make_transform(arena, rung, TRANSFORM_FORCE, terms, plan->order, plan->harmonics));
  TRY(make_transform(arena, rung, TRANSFORM_TANGENT, sampled ? terms : 0, order, orders));
  return make_transform(arena, rung, TRANSFORM_OUTPUT, plan->rows - terms, plan->order,
                        plan->solved);
}

// A term's reference stiffness is the structure's own there, smoothed over its resonances, in the
// middle of the band.
static bool choose_references(Arena *arena, const Problem *problem, Rung *rung) {
  const System *system = &problem->system;
  const AnalysisSpec *analysis = &problem->spec->analysis;
  BalancePlan *plan = &rung->plan.balance;
  double *reference;
  double low = INFINITY;
  double high = 0;
  NEW(arena, reference, (size_t)system->nonlinear_terms);
  plan->reference = reference;

  // The band, or for a nonlinear mode its own frequency.
  for (int i = 0; i < analysis->frequencies; i++) {
    low = fmin(low, TWO_PI * analysis->hz[i]);
    high = fmax(high, TWO_PI * analysis->hz[i]);
  }
  if (plan->held) {
    const int mode = (int)fmin(system->modes, problem->model.rigid + analysis->mode) - 1;
    high = sqrt(system->stiffness[mode]) + LEAST_FREQUENCY;
    low = high;
  }
  for (int t = 0; t < system->nonlinear_terms; t++) {
    reference[t] = 1 / fmax(term_flexibility(problem, t, low * high), LEAST_FLEXIBILITY);
  }
  SHARE(rung, balance.reference, system->nonlinear_terms);
  return true;
}

// Each mode's residue in the receptance from each column's port to each row's.
static bool make_residues(Arena *arena, const System *system, Rung *rung) {
  BalancePlan *plan = &rung->plan.balance;
  double *residue;
  NEW(arena, residue, (size_t)plan->rows * (size_t)plan->columns * (size_t)system->modes);
  plan->residue = residue;
  for (int r = 0; r < plan->rows; r++) {
    const double *row = system->shape + (r < system->terms ? r : r + system->loads);
    for (int c = 0; c < plan->columns; c++) {
      for (ptrdiff_t i = 0; i < system->modes; i++) {
        *residue++ = row[i * system->ports] * system->shape[i * system->ports + c];
      }
    }
  }
  SHARE(rung, balance.residue, residue - plan->residue);
  return true;
}

static bool find_tables(Arena *arena, const Problem *problem, Rung *rung) {
  BalancePlan *plan = &rung->plan.balance;
  int *table;
  NEW(arena, table, (size_t)plan->harmonics);
  for (int h = 0; h < plan->harmonics; h++) table[h] = carried_table(problem, plan->order[h]);
  plan->table = table;
  plan->travelling = is_sector(problem->spec);
  plan->carried_support = problem->supported;
  SHARE(rung, balance.table, plan->harmonics);
  return true;
}

// The iterative solver's weights are its springs.
static bool take_springs(Arena *arena, const Problem *problem, BalancePlan *plan) {
  double *reference;
  NEW(arena, reference, (size_t)problem->system.terms);
  for (int t = 0; t < problem->system.terms; t++) reference[t] = pow(problem->stuck->scale[t], 2);
  plan->reference = reference;
  return true;
}

// The static receptances of the stuck structure, in which no body floats.
static bool add_supported(Arena *arena, const Problem *problem, Rung *rung) {
  const int count = supported_numbers(&problem->system);
  double *value;
  NEW(arena, value, (size_t)count);
  find_supported(&problem->system, problem->stuck, value);
  rung->plan.balance.supported = value;
  SHARE(rung, balance.supported, count);
  return true;
}

// For measured receptances, the reference stiffness comes from the geometric mean of the term's
// own.
static bool arrange_lines(Arena *arena, const Problem *problem, Rung *rung) {
  const Condensed *model = &problem->model;
  const System *system = &problem->system;
  BalancePlan *plan = &rung->plan.balance;
  const size_t pairs = (size_t)plan->rows * (size_t)plan->columns;
  const size_t ports = (size_t)model->ports;
  double *value;
  double *reference = (double *)plan->reference;
  NEW(arena, value, 2 * (size_t)model->lines * pairs);
  plan->lines = model->lines;
  plan->line_frequency = model->line_frequency;
  plan->line_weight = model->line_weight;
  plan->line_value = value;
  plan->modal_sums = false;
  for (int t = 0; t < system->nonlinear_terms; t++) reference[t] = 1;
  for (size_t i = 0; i < (size_t)model->lines * pairs; i++, value += 2) {
    const int row = (int)(i % pairs) / plan->columns;
    const int column = (int)(i % pairs) % plan->columns;
    const size_t from =
        (size_t)problem->model_port[row < system->terms ? row : row + system->loads];
    const size_t to = (size_t)problem->model_port[column];
    memcpy(value, model->line_value + 2 * ((i / pairs * ports + from) * ports + to),
           2 * sizeof *value);
    if (row == column && row < system->nonlinear_terms) {
      reference[row] *= pow(hypot(value[0], value[1]) + LEAST_FLEXIBILITY, -1. / model->lines);
    }
  }
  SHARE(rung, balance.line_frequency, model->lines);
  SHARE(rung, balance.line_weight, 2 * LINE_SUPPORT * model->lines);
  SHARE(rung, balance.line_value, value - plan->line_value);
  return true;
}

// The iterative solver has no dense receptances.
static void lay_out_lasting(Rung *rung, bool dense) {
  const System *system = &rung->plan.system;
  BalancePlan *plan = &rung->plan.balance;
  BalanceLayout *at = &plan->at;
  const int unknowns = plan->unknowns;
  plan->block_width = plan->size;
  for (const JointPlan *joint = system->joint; joint < system->joint + system->joints; joint++) {
    if (joint->directions * plan->size > plan->block_width) {
      plan->block_width = joint->directions * plan->size;
    }
  }

  // The case, and Newton's method.
  at->constant = take_pairs(rung, system->constants);
  at->scalar = take_pairs(rung, BALANCE_SCALARS);
  at->guess = take_pairs(rung, unknowns);
  at->force = take_pairs(rung, unknowns);
  at->step = take_pairs(rung, unknowns);
  at->slope = take_pairs(rung, unknowns);
  at->solution = take_pairs(rung, unknowns);
  at->shifted = take_pairs(rung, unknowns);
  at->normal = take_pairs(rung, unknowns + 1);
  at->squares = take_pairs(rung, system->nonlinear_terms * SQUARES);
  at->load = take_pairs(rung, 2 * system->loads);
  at->drive = take_pairs(rung, plan->size * plan->rows);
  const int tails = dense ? plan->harmonics - plan->solved : 0;
  at->tail = take_pairs(rung, 2 * tails * (system->probes + 1) * system->nonlinear_terms);
  at->block = take_pairs(rung, unknowns * plan->block_width);
  at->origin = take_pairs(rung, system->nonlinear_terms);

  // What is measured.
  at->reaction = take_pairs(rung, system->terms * plan->size);
  at->amplitude = take_pairs(rung, plan->rows);
  at->left_out = take_pairs(rung, system->probes);
  at->clamps = take_pairs(
      rung, system->membrane.clamps * (CLAMP_SAMPLES + (plan->records ? 2 * plan->kept : 0)));

  // Continuation.
  at->start = take_pairs(rung, unknowns);
  at->heading = take_pairs(rung, unknowns);
  at->history = take_pairs(rung, PATH_POINTS * unknowns);
  at->path = take_pairs(rung, PATH_CELLS);
  at->probed = take_pairs(rung, system->probes * (plan->size + 1));
}

// The dense solver's matrix, and one joint's period.
static void lay_out_passing(Rung *rung, bool dense) {
  const System *system = &rung->plan.system;
  BalancePlan *plan = &rung->plan.balance;
  BalanceLayout *at = &plan->at;
  int memory = 0;
  int linearised = 0;
  for (const JointPlan *joint = system->joint; joint < system->joint + system->joints; joint++) {
    if (!(joint->traits & LAW_MASING) && joint->directions == 1) linearised = 8 * plan->kept;
    if (joint->memory_size > memory) memory = joint->memory_size;
  }
  at->lasting = rung->plan.cells;
  at->matrix = take_pairs(rung, dense ? plan->unknowns * (plan->unknowns + 2) : 0);
  at->memory = take_pairs(rung, memory);
  at->anchor = take_pairs(rung, plan->kept);
  at->branch = take_pairs(rung, RUN_VECTORS * plan->size);
  const MembranePlan *membrane = &system->membrane;
  const int sliders = plan->block_width > plan->size ? SLIDER_CELLS * plan->block_width : 0;
  const int stretched =
      membrane->coordinates ? MEMBRANE_CYCLE(membrane, membrane->coordinates * plan->size) : 0;
  at->slider = take_pairs(rung, sliders > stretched ? sliders : stretched);
  at->linearised = take_pairs(rung, linearised);
}

// Whatever the modes are.
static bool damps_every_mode(const Problem *problem) {
  CaseDamping damping;
  if (problem->spec->damping.uses) return false;
  find_case_damping(problem->spec, NULL, &damping);
  bool by_ratios = damping.spec->ratios > 0;
  for (int i = 0; i < damping.spec->ratios; i++) {
    by_ratios = by_ratios && modal_ratio(&damping, i) > 0;
  }
  return by_ratios || damping.by_mass > 0 || damping.by_stiffness > 0 || damping.loss > 0;
}

// Damping that is swept may be zero in any case, and a damping matrix may miss a case's own mode.
static bool may_be_undamped(const Problem *problem) {
  const Spec *spec = problem->spec;
  bool undamped =
      problem->table && (spec->damping.uses || (changes_modes(spec) && !damps_every_mode(problem)));
  for (int n = 0; n < waves_of(problem); n++) {
    const System *system = &travel_of(problem, n).problem->system;
    for (int i = 0; i < system->modes; i++) {
      undamped = undamped || system->damping[i] + system->loss[i] == 0;
    }
  }
  return undamped;
}

bool make_balance_rung(Arena *arena, const Problem *problem, BalanceChoice choice, Rung *rung) {
  const System *system = &problem->system;
  BalancePlan *plan = &rung->plan.balance;
  begin_rung(problem, KERNEL_BALANCE, rung);
  const bool branch = choice.task == BALANCE_MARCH || choice.task == BALANCE_ARC;
  plan->task = choice.task;
  plan->creased = problem->spec->traits & LAW_ASYMMETRIC;
  plan->blended = plan->creased && problem->spec->analysis.tolerance > 0;
  plan->iterative = problem->iterative;
  plan->costly = plan->iterative && plan->creased;
  plan->unique = !(problem->spec->traits & LAW_FOLDS);
  plan->modal_sums = !branch || (choice.task == BALANCE_MARCH && !plan->unique);
  plan->modal_sums = plan->modal_sums || may_be_undamped(problem);
  plan->held = problem->spec->analysis.type == ANALYSIS_NONLINEAR_MODE;
  plan->order = choice.order;
  plan->solved = choice.solved;
  plan->harmonics = choice.harmonics;
  plan->samples = choice.samples;
  plan->passes = choice.passes;
  plan->nodes = choice.nodes;
  plan->use = choice.use;

  // The sizes that follow from the choice.
  plan->kept = choice.samples % 2 == 0 && is_half_periodic(problem, choice.order, choice.harmonics)
                   ? choice.samples / 2
                   : choice.samples;
  plan->size = 2 * plan->solved;
  plan->unknowns = system->nonlinear_terms * plan->size;
  plan->rows = system->terms + system->probes;
  plan->columns = system->terms + system->loads;
  plan->sector_probes = problem->spec->probes;
  plan->node_size = NODE_FIELDS + system->probes * NODE_PROBE_FIELDS +
                    system->terms * NODE_TERM_FIELDS + plan->unknowns;
  plan->first_forces = problem->spec->analysis.paths;
  if (plan->first_forces) plan->node_size += 2 * system->terms;
  plan->record_every = (int)fmax(1, floor((double)plan->samples / problem->spec->output.samples));
  plan->records = choice.record ? (plan->samples - 1) / plan->record_every + 1 : 0;
  const bool directed = choice.task == BALANCE_PLANE || choice.task == BALANCE_ARC;
  rung->plan.job_size = system->constants + BALANCE_JOB_FIELDS + plan->unknowns +
                        (directed ? plan->unknowns + 1 : 0) + (branch ? MOST_STOPS : 0);
  rung->plan.result_size = BALANCE_RESULT_FIELDS + plan->nodes * plan->node_size +
                           plan->records * (system->probes + 2 * system->terms);

  // The layout, and the tables that all jobs share.
  SHARE(rung, balance.order, plan->harmonics);
  lay_out_lasting(rung, !problem->iterative);
  TRY(make_bases(arena, rung));
  TRY(make_transforms(arena, problem, rung));
  lay_out_passing(rung, !problem->iterative);
  if (problem->iterative) return take_springs(arena, problem, plan);
  TRY(choose_references(arena, problem, rung));
  if (problem->table) return find_tables(arena, problem, rung);
  TRY(make_residues(arena, system, rung));
  if (problem->model.rigid && plan->order[0] == 0) TRY(add_supported(arena, problem, rung));
  if (!problem->model.lines) return true;
  return arrange_lines(arena, problem, rung);
}

bool balance_fits(const Problem *problem, int solved) {
  const double terms = problem->system.nonlinear_terms;
  const double size = 2. * solved;
  if (!problem->iterative) return size * terms <= MOST_UNKNOWNS;
  return size * MAX_DIRECTIONS <= MOST_UNKNOWNS &&
         terms * size * MAX_DIRECTIONS * size * sizeof(double) <= MOST_BLOCK_BYTES;
}

bool check_balance_size(const Problem *problem, int solved) {
  if (balance_fits(problem, solved)) return true;
  return REFUSE_AT(&problem->spec->json, problem->spec->analysis.node,
                   "%d nonlinear joint directions with %d harmonics are more than the limit; list "
                   "fewer \"harmonics\", or use \"steady\"",
                   problem->system.nonlinear_terms, solved);
}
