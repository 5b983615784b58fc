#include "host/study/selftest.h"
#include <math.h>
#include <string.h>

#include "host/study/compare.h"
#include "host/study/cross_check.h"
#include "host/study/study.h"

#define AGREEMENT 1e-9  // fused multiply-adds and the libraries' exp and log leave about 1e-13

#define ITERATIVE_AGREEMENT \
  1e-5  // each back end's GMRES stops on its own, within Newton's tolerance

#define JENKINS_AT(place) "{'law':'jenkins','at':" #place ",'stiffness':900,'slip_force':'slip'}"
#define REN_AT(place) \
  "{'law':'ren','between':[" #place ",3],'stiffness':700,'slip_force':'slip','spread':3}"
#define JENKINS_AND_REN JENKINS_AT(2) "," REN_AT(1)
#define TEN_PERIODS                                                           \
  "'type':'steady','frequency_hz':[2,5],'steps_per_period':128,'periods':10," \
  "'periodic_tolerance':0.5"
// More than any GPU gives a team each.
#define MANY_JOBS                                                                           \
  "'type':'steady','frequency_hz':{'from':1.5,'to':1.6,'count':800},'steps_per_period':64," \
  "'periods':4,'periodic_tolerance':0.5,'refine_peak':false"
#define OTHER_MASING_LAWS                                                             \
  "{'law':'shoukry','at':1,'stiffness':200,'slip_force':'slip'},"                     \
  "{'law':'burdekin','at':2,'stiffness':200,'slip_force':'slip'},"                    \
  "{'law':'iwan4','at':3,'stiffness':200,'slip_force':'slip','chi':-0.5,'beta':0.1}," \
  "{'law':'rotary','between':[1,2],'stiffness':100,'slip_force':'slip','spread':2,"   \
  "'radius_ratio':0.3},"                                                              \
  "{'law':'table','between':[2,3],'displacement':[0.001,0.004],'force':[0.1,0.2],"    \
  "'force_scale':'slip'},"                                                            \
  "{'law':'linear','at':3,'stiffness':50,'damping':0.5}"
#define STEPPED_JOINTS                                                                       \
  "{'law':'contact','normal':1,'tangent':2,'second_tangent':3,'stiffness':300,"              \
  "'normal_stiffness':200,'friction':0.4,'preload':'slip','spread':2,'sliders':3},"          \
  "{'law':'dahl','at':3,'stiffness':100,'slip_force':'slip'},"                               \
  "{'law':'cubic','at':2,'stiffness':1e4},"                                                  \
  "{'law':'tanh','at':1,'slip_force':0.05,'velocity':0.05},"                                 \
  "{'law':'gap','at':3,'stiffness':100,'gap':0.001},"                                        \
  "{'law':'lugre','at':2,'stiffness':100,'slip_force':0.1,'stiction':0.02,'velocity':0.05}," \
  "{'law':'polynomial','at':1,'coefficients':[100,-2e6],'limit':0.004}"

// Enough for the iterative solver.
#define CONTACT_AT(normal, first, second)                                                \
  "{'law':'contact','normal':" #normal ",'tangent':" #first ",'second_tangent':" #second \
  ",'stiffness':300,'normal_stiffness':200,'friction':0.4,'preload':'slip'},"
#define FOUR_CONTACTS \
  CONTACT_AT(1, 2, 3) CONTACT_AT(2, 3, 1) CONTACT_AT(3, 1, 2) CONTACT_AT(1, 3, 2)
#define MANY_JOINTS FOUR_CONTACTS FOUR_CONTACTS JENKINS_AT(2)

#define BALANCE_AT(hz) "'type':'hhb','refine_peak':false,'frequency_hz':" hz ",'harmonics':"

#define SECTOR ",'cyclic':{'sectors':8,'pairs':[[1,3]]}"
#define MEMBRANE ",'membrane':{'coordinates':[1,3],'cubic':[[1,1,2,2,1e5],[2,1,1,2,1e5]]}"
#define MISTUNED ",'cyclic':{'sectors':8,'pairs':[[1,3]],'mistuning':{'deviation':0.05}}"

// Each does a fixed amount of work, so that every device takes the same path and must agree to
// rounding.
static const struct {
  const char *name, *model;  // the latter is added to the model's keys
  const char *joints, *analysis;
} trials[] = {
    {"Algorithm Two", "", JENKINS_AND_REN, TEN_PERIODS},
    {"one Jenkins joint", "", JENKINS_AT(2), TEN_PERIODS},
    {"two Jenkins joints", "", JENKINS_AT(1) "," JENKINS_AT(2), TEN_PERIODS},
    {"one Ren joint", "", REN_AT(1), TEN_PERIODS},
    {"two Ren joints", "", REN_AT(1) "," REN_AT(2), TEN_PERIODS},
    {"one other joint", "", "{'law':'shoukry','at':1,'stiffness':200,'slip_force':'slip'}",
     TEN_PERIODS},
    {"Masing laws in time", "", OTHER_MASING_LAWS, TEN_PERIODS},
    {"many jobs in time", "", JENKINS_AT(1) "," JENKINS_AT(2) "," JENKINS_AT(3), MANY_JOBS},
    {"Algorithm One", "", STEPPED_JOINTS,
     "'type':'transient','duration':1,'step':0.004,'initial':{'velocity':[{'at':3,'value':0.1}]}"},
    {"harmonic balance", "", JENKINS_AND_REN,
     "'type':'hhb','frequency_hz':[2,2.2],'harmonics':[1,3,5],'samples':64,'refine_peak':false"},
    {"Jenkins joints' peaks", "", JENKINS_AT(1) "," JENKINS_AT(2),
     "'type':'hhb','frequency_hz':[3.5,4.5],'harmonics':[1,3],'samples':32"},
    {"Masing laws in balance", "", OTHER_MASING_LAWS, BALANCE_AT("[2]") "[0,1,2,3,5],'samples':60"},
    {"cuFFT and cuBLAS", "", JENKINS_AND_REN "," OTHER_MASING_LAWS,
     BALANCE_AT("[2]") "[0,1,2,3,5],'samples':60"},
    {"stepped laws with cuFFT", "", STEPPED_JOINTS, BALANCE_AT("[0.5]") "[0,1,2,3],'samples':16"},
    {"cuSOLVER", "", JENKINS_AND_REN "," OTHER_MASING_LAWS,
     BALANCE_AT("[2]") "[1,3,5,7,9,11,13,15,17,19,21,23,25,27,29,31,33,35,37],'samples':80"},
    {"arc length", "", "{'law':'cubic','at':3,'stiffness':'1e6*slip'}",
     "'type':'hhb','frequency_hz':[4,4.1],'harmonics':[1,3],'samples':16,'refine_peak':false"},
    {"nonlinear modes", "", JENKINS_AND_REN,
     "'type':'nonlinear_mode','mode':1,'amplitude':[1e-4,1e-3,1e-2],'harmonics':[1,3],'samples':"
     "64"},
    {"iterative balance", "", MANY_JOINTS,
     "'type':'hhb','frequency_hz':[3,3.1],'harmonics':[0,1,2],'samples':32,'refine_peak':false"},
    {"a sector", SECTOR, JENKINS_AND_REN, BALANCE_AT("[3]") "[1,3],'samples':32,'engine_order':3"},
    {"a sector's contacts", SECTOR, MANY_JOINTS,
     BALANCE_AT("[3]") "[0,1,2],'samples':32,'engine_order':3"},
    {"a mistuned wheel", MISTUNED, JENKINS_AT(2),
     BALANCE_AT("[3]") "[1,3,5,7,9],'samples':32,'engine_order':3"},
    {"a membrane in time", MEMBRANE, JENKINS_AT(2), TEN_PERIODS},
    {"a membrane in balance", MEMBRANE, JENKINS_AT(2), BALANCE_AT("[2]") "[1,3],'samples':16"},
    {"stepped laws in balance", "", STEPPED_JOINTS,
     "'type':'hhb','frequency_hz':[0.5],'harmonics':[0,1],'samples':16,'refine_peak':false"}};

static bool parse_trial(Arena *arena, int index, Json *json) {
  char *text = arena_print(arena,
                           "{'format':1,'model':{'mass':[[1,0,0],[0,1,0],[0,0,0.5]],"
                           "'stiffness':[[2000,-1000,0],[-1000,1600,-600],[0,-600,600]],"
                           "'damping':{'modal':0.2}%s},'joints':[%s],"
                           "'loads':[{'at':3,'amplitude':1%s}],'probes':[{'name':'tip','at':3}],"
                           "'parameters':{'slip':{'from':0.1,'to':1,'count':5}},'analysis':{%s}}",
                           trials[index].model, trials[index].joints,
                           strstr(trials[index].analysis, "transient") ? ",'frequency_hz':3" : "",
                           trials[index].analysis);
  TRY(text);
  for (char *c = text; *c; c++) {
    if (*c == '\'') *c = '"';
  }
  return parse_json(json, text);
}

static bool solve_on(const Study *study, const Hardware *hardware, double nudge,
                     Buffer rows[TABLES]) {
  atomic_bool stop = false;
  const DesignSource design = {&study->problem.design, {0, 1}};
  const Source source = design_source(&design);
  const Schedule schedule = {.solver = &study->solver,
                             .hardware = *hardware,
                             .stop = &stop,
                             .jobs_per_case = 1,
                             .nudge = nudge};
  return gather_rows(&schedule, &source, rows, study->arena.error);
}

static bool is_all_ok(const Table *cases, const Buffer *rows) {
  const double *row = (const double *)rows->data;
  for (size_t r = row_count(cases, rows); r > 0; r--, row += cases->columns) {
    if (row[cases->status_column] != SSW_STATUS_OK) return false;
  }
  return true;
}

// The scalar build's rows, and the same nudged.
typedef struct {
  const char *name;
  const Study *study;
  Buffer rows[2][TABLES];
} Reference;

static Mismatch judge_rows(const Reference *reference, const Buffer rows[TABLES], int *table) {
  const Study *study = reference->study;
  const Table *tables = study->solver.table;
  const double allowed = study->problem.iterative ? ITERATIVE_AGREEMENT : AGREEMENT;
  const double noise_margin = 30;  // over one sample of the noise
  const Allowance allowance = {allowed, allowed, 0, noise_margin};
  *table = TABLE_CASES;
  if (!is_all_ok(tables + TABLE_CASES, rows + TABLE_CASES)) {
    return (Mismatch){INFINITY, INFINITY, "status", 1};
  }
  const Mismatch worst =
      compare_tables(tables, rows, INFINITY, reference->rows[0], NULL, allowance, table);
  if (worst.share <= 1) return worst;
  return compare_tables(tables, rows, INFINITY, reference->rows[0], reference->rows[1], allowance,
                        table);
}

// A device that fails in one trial is given the others all the same.
static bool try_device(const Reference *reference, const Backend *backend, int device, Buffer *text,
                       int *failures) {
  Error *error = reference->study->arena.error;
  Hardware hardware = {.backend = backend, .first_device = device, .devices = 1, .threads = 1};
  Buffer rows[TABLES] = {0};
  int table;
  TRY(backend->describe(device, &hardware.facts, error));
  const bool solved = solve_on(reference->study, &hardware, 0, rows);
  const Mismatch worst =
      solved ? judge_rows(reference, rows, &table) : (Mismatch){INFINITY, INFINITY, NULL, 1};
  release_rows(rows);

  const bool agrees = worst.share <= 1;
  *failures += !agrees;
  buffer_print(text, "%-6s %-24s %-8.1e %s", agrees ? "ok" : "FAILED", reference->name,
               worst.difference, hardware.facts.name);
  if (!solved) {
    buffer_print(text, ": %s", error->message);
    *error = (Error){0};
  } else if (!agrees) {
    buffer_print(text, ", in %s of %s", worst.column ? worst.column : "the rows",
                 table_name(table));
  }
  buffer_print(text, "\n");
  return true;
}

static bool try_devices(Reference *reference, const Hardware *gpu, Buffer *text, int *failures) {
  const Study *study = reference->study;
  Hardware scalar = {.backend = &cpu_backend, .devices = 1, .threads = 1};
  int sets;
  TRY(cpu_backend.count_devices(&sets, study->arena.error));
  TRY(cpu_backend.describe(0, &scalar.facts, study->arena.error));
  TRY(solve_on(study, &scalar, 0, reference->rows[0]));
  TRY(solve_on(study, &scalar, rounding_nudge(&study->problem), reference->rows[1]));
  for (int i = 1; i < sets; i++) TRY(try_device(reference, &cpu_backend, i, text, failures));
  for (int i = 0; i < gpu->devices; i++) {
    TRY(try_device(reference, gpu->backend, i, text, failures));
  }
  return true;
}

static bool run_trial(int index, const Hardware *gpu, Buffer *text, int *failures, Error *error) {
  Arena arena = {.error = error};
  Json json = {.path = trials[index].name, .error = error};
  Study study = {0};
  Reference reference = {.name = trials[index].name, .study = &study};
  bool ran = parse_trial(&arena, index, &json);
  if (ran) ran = prepare_study(&json, (Richness){0}, &study);
  if (ran) ran = try_devices(&reference, gpu, text, failures);
  release_rows(reference.rows[0]);
  release_rows(reference.rows[1]);
  release_study(&study);
  cJSON_Delete(json.root);
  arena_release(&arena);
  return ran;
}

bool run_selftest(Buffer *summary, int *failures, Error *error) {
  Hardware gpu;
  Error why;
  buffer_print(summary,
               "The largest relative difference from the scalar build in any column, beyond its "
               "own noise; %.0e is allowed, and %.0e "
               "in the iterative balance.\n",
               AGREEMENT, ITERATIVE_AGREEMENT);
  if (!choose_cuda(&gpu, &why)) {
    gpu.devices = 0;
    buffer_print(summary, "No GPU is tested, because %s.\n", why.message);
  }
  for (int i = 0; i < gpu.devices; i++) TRY(gpu.backend->try_device(i, error));
  for (int i = 0; i < COUNT_OF(trials); i++) TRY(run_trial(i, &gpu, summary, failures, error));
  return true;
}
