// The sweep file, parsed and checked as far as that is possible without the model.
#ifndef SSW_HOST_SPEC_SPEC_H
#define SSW_HOST_SPEC_SPEC_H

#include "host/base/limits.h"
#include "host/spec/expression.h"
#include "host/spec/laws.h"

enum { SWEEP_FORMAT = 1 };

// The keys of which a place has one.
#define PLACE_NAMES "at between weights direction hinge bolt point edge"

typedef enum { AXIS_GRID, AXIS_SCATTERED, AXIS_TABLED, AXIS_OPTIMISED } AxisRole;
typedef enum { DISTRIBUTION_UNIFORM, DISTRIBUTION_NORMAL, DISTRIBUTION_LOGNORMAL } Distribution;

// A list, or a range whose values are computed as they are needed.
typedef struct {
  const cJSON *node;
  long long count;  // 0 for a range without one
  const double *values;
  double from, to;
  bool logarithmic;
  AxisRole role;
  bool chosen, scatters;  // it is named in the design's "choose", or in its "robust"
  Distribution distribution;
  double mean, deviation;
} Axis;

double axis_value(const Axis *axis, long long index);
// The value at a share of the way along a range; of a list, the one in whose equal part that falls.
double axis_between(const Axis *axis, double share);
// A distribution's value so many standard deviations of a normal variable from its median.
double distribution_at(const Axis *axis, double deviations);
// The least and the greatest value; of a distribution, those that few cases pass.
void axis_ends(const Axis *axis, double end[2]);

// What is added to a damping matrix.
typedef struct {
  Expression *ratio;  // [ratios], of which the last serves the further modes
  int ratios;
  Expression by_mass, by_stiffness, loss;
  uint64_t uses;
} DampingSpec;

// One matrix of a sum, or one of those that were exported at several speeds.
typedef struct {
  const cJSON *node, *owner;  // its own object; the "stiffness" or "mass" that it is part of
  bool of_mass;
  Expression factor;  // or the speed
  const double *rpm;  // [speeds], of all its owner's exports; NULL in a sum
  int speeds, speed;
} PieceSpec;

typedef enum { SCATTER_FRICTION, SCATTER_PRELOAD, SCATTER_KINDS } ScatterKind;

// Relative changes from sector to sector: given, or drawn.
typedef struct {
  Expression *factor;  // [sectors], or NULL
  Expression deviation;
} ScatterSpec;

typedef struct {
  const cJSON *node;  // NULL for a tuned wheel
  bool of_stiffness;
  Expression *factor;  // [sectors], or NULL
  Expression deviation, seed;
  ScatterSpec scatter[SCATTER_KINDS];
  uint64_t uses;
} MistuningSpec;

typedef struct {
  const cJSON *node;  // NULL, with no sectors, unless the model is cyclic
  int sectors;
  bool expanded;     // the whole wheel is solved, and not one sector
  Expression order;  // the engine order, or the nodal diameter
  MistuningSpec mistuning;
} WheelSpec;

typedef struct {
  const cJSON *node;
  const char *name;
  int law, items, directions;
  const cJSON *place[MAX_DIRECTIONS];
  bool interface;                       // each place is then its "interface"
  Expression gap_scale, preload_scale;  // on what that gives for each contact
  Expression *value[MAX_LAW_KEYS];      // one each, or `items` for a list
} JointSpec;

#define EDGE_NAMES "left right bottom top"
enum { EDGE_LEFT, EDGE_RIGHT, EDGE_BOTTOM, EDGE_TOP, EDGES };

// A joint on a plate's edge. Among the joints it is a linear one with no stiffness.
typedef struct {
  const cJSON *node;
  int joint, edge;
  int sliders;  // 0 for the default
  bool slips;
  Expression stiffness, slip_force;
  Expression *pressure;  // [pressures], evenly along it
  int pressures;
} ClampSpec;

typedef struct {
  bool has_plates;
  const cJSON *stretching;  // the first plate that does; or NULL
  ClampSpec *clamp;
  int clamps;
  // Or the model's own, as kernels/membrane/plan.h has it.
  const cJSON *node;
  int coordinates;
  double *quartic, *cubic;
  Expression factor;
} MembraneSpec;

typedef struct {
  const cJSON *node;
  LoadKind kind;
  int harmonic;
  Expression value[TRANSIENT_LOAD_CONSTANTS];  // the phase is in degrees
  const double *history;                       // [history_size][2]
  int history_size;
  const char *time_unit;  // from which its times were turned to seconds; or NULL
  bool in_g;              // its file says so
  bool constant;          // it has always acted, and the structure rests under it at first
  bool lagging;  // on a whole wheel, it repeats the load before it a quarter of a cycle later
} LoadSpec;

typedef struct {
  const cJSON *node;
  const char *name;
  int derivative;
  bool pressure;  // in a cavity
} ProbeSpec;

typedef struct {
  const cJSON *node;  // NULL if the model has none
  Expression damping;
  double reference_pressure;
} CavitySpec;

#define CAVITY_NAME "cavity"  // as if of a part

// Probes whose first harmonics are averaged: a pressure probe alone, or one of the "means".
typedef struct {
  const char *name;
  int *probe;
  int probes;
  bool pressure, alone;
} LevelSpec;

// Probes of one kind have the same unit: displacement, velocity, acceleration, or pressure.
enum { PRESSURE_KIND = 3, PROBE_KINDS };
static inline int probe_kind(const ProbeSpec *probe) {
  return probe->pressure ? PRESSURE_KIND : probe->derivative;
}

typedef struct {
  const cJSON *node;
  bool velocity;
  Expression value;
} InitialSpec;

typedef enum {
  ANALYSIS_STEADY,
  ANALYSIS_HHB,
  ANALYSIS_TRANSIENT,
  ANALYSIS_STATIC,
  ANALYSIS_MODES,
  ANALYSIS_NONLINEAR_MODE,
  ANALYSIS_TYPES
} AnalysisType;

// Frequencies that are expressions: those of a list, or the two ends of a range.
typedef struct {
  Expression *hz;
  bool range, logarithmic;
  uint64_t uses;
} BandSpec;

typedef struct {
  const cJSON *node;
  AnalysisType type;
  double zero_hz;    // stands for 0 Hz in the list; 0 if that is not listed
  const double *hz;  // where they differ between cases, the highest that each reaches
  int frequencies;
  BandSpec band;
  bool refine_peak;
  double tolerance;  // 0 if the step or the harmonics are fixed
  // Time stepping
  bool iterate;     // Algorithm One
  long long steps;  // in a period, or in all
  int periods;
  double periodic_tolerance, reference_share, duration;
  bool ring_down;
  InitialSpec *initial;
  int initials;
  // Harmonic balance
  const int *order;
  int harmonics, samples;
  bool stability;
  const cJSON *paths;  // the key, if they are traced
  int traced_probe;
  // Nonlinear modes
  const double *amplitude;  // rising
  int amplitudes, mode;
  // Complex modes
  int count;
} AnalysisSpec;

typedef enum {
  DESIGN_GRID,
  DESIGN_TABLE,
  DESIGN_LHS,
  DESIGN_SOBOL,
  DESIGN_RANDOM,
  DESIGN_OPTIMISE
} DesignType;

// An objective or a constraint: sign * column is to be small, or for a constraint at most sign *
// bound.
typedef struct {
  const cJSON *node;  // the column's name
  double sign, bound;
} Goal;

typedef struct {
  const cJSON *node;
  DesignType type;
  long long samples, seed;
  const char *stray_column, *missed_parameter;  // of a table: the first may be meant for the second
  // Optimisation
  Goal *goal;  // the objectives, then the constraints
  int objectives, goals, population, generations;
  double percentile;  // of the scenarios, by which a candidate is judged; NaN for their mean
} DesignSpec;

typedef enum { POINTS_CSV, POINTS_NPY, POINTS_NONE } PointsFormat;

typedef struct {
  PointsFormat points;
  const double *waveforms;         // case numbers, sorted
  const double *contacts, *paths;  // likewise
  int waveform_count, contact_count, path_count, samples;
} OutputSpec;

typedef struct {
  Json json;
  const char *title;
  Scope parameters;
  Axis *axis;  // [parameters.count]
  JointSpec *joint;
  LoadSpec *load;
  ProbeSpec *probe;
  int joints, loads, probes;
  int traits;  // of all the laws together
  int interfaces;
  DampingSpec damping;
  PieceSpec *piece;
  int pieces;
  Expression speed;  // rpm
  WheelSpec wheel;
  MembraneSpec membrane;
  CavitySpec cavity;
  LevelSpec *level;
  int levels;
  DesignSpec design;
  AnalysisSpec analysis;
  OutputSpec output;
} Spec;

// The document must outlive the Spec.
bool parse_spec(Arena *arena, const Json *json, Spec *spec);

// Replaces a parameter, or the key at a dotted path, in the document.
bool override_key(Json *json, const char *name, const char *value);

// The parameters that a joint's numbers use, and that the loads and initial conditions do: a bit
// for each.
uint64_t joint_parameters(const JointSpec *joint);
uint64_t parameters_of_joints(const Spec *spec);
uint64_t membrane_parameters(const Spec *spec);
uint64_t load_parameters(const Spec *spec);
// Those of the matrices' factors; all that change the condensed model; and those that say how the
// structure is run, such as its speed and its engine order.
uint64_t piece_parameters(const Spec *spec);
uint64_t structure_parameters(const Spec *spec);
uint64_t condition_parameters(const Spec *spec);
// Those that a designer would choose: of the joints and the structure, but not of how it is run or
// of chance.
uint64_t designed_parameters(const Spec *spec);
// Those that nothing but the mistuning uses.
uint64_t mistuning_parameters(const Spec *spec);

// Each parameter's middle value.
void centre_parameters(const Spec *spec, double *parameters);

// Cases in which some parameters are at the ends of their ranges, and the others in the middle.
typedef struct {
  int count;
  double (*parameters)[MOST_PARAMETERS];
} RangeEnds;

bool list_range_ends(Arena *arena, const Spec *spec, uint64_t used, RangeEnds *ends);

double listed_frequency(const AnalysisSpec *analysis, const double *parameters, int index);
// Sets hz[frequencies] to all of a case's. Returns whether they are possible.
bool case_frequencies(const AnalysisSpec *analysis, const double *parameters, double *hz);
// NaN for a speed beyond the exports'.
double piece_factor(const PieceSpec *piece, const double *parameters);
// Of the structure or of a joint; and the key of the first joint that has one, or NULL.
bool has_loss_factor(const Spec *spec);
const cJSON *joint_loss_factor(const Spec *spec);
// Whether the laws and the loads give only odd harmonics.
bool is_odd_motion(const Spec *spec);

// From 0 to the sectors less one. Returns whether it is a whole number.
bool case_engine_order(const Spec *spec, const double *parameters, int *order);
bool is_scattered_key(ScatterKind kind, const char *key);
// A wave of that order, which is not negative, has this nodal diameter. Harmonics that fold alike
// are a class, and see the same structure.
static inline int folded(int order, int sectors) {
  return 2 * (order % sectors) > sectors ? sectors - order % sectors : order % sectors;
}
// Each marks those that a sector's analysis may meet, in used[sectors / 2 + 1].
void list_harmonic_classes(const Spec *spec, bool *used);
bool list_nodal_diameters(Arena *arena, const Spec *spec, bool *used);

// -1 if there is none.
int find_parameter(const Spec *spec, const char *name);
bool find_probe(const Spec *spec, const cJSON *name, int *probe);

// Refuses a key if the model is cyclic, or its matrices are swept.
bool check_one_set_of_modes(const Spec *spec, const cJSON *node);

// The parts of parse_spec.
bool parse_numbers(Arena *arena, const Json *json, const cJSON *node, double least,
                   double **values);
bool parse_axis(Arena *arena, const Json *json, const cJSON *node, Axis *axis);
// `what` names one of them in a message.
bool list_positive_values(Arena *arena, const Json *json, const Axis *axis, const char *what,
                          double for_zero, double **values);
bool parse_design(Arena *arena, Spec *spec);
bool parse_joints(Arena *arena, Spec *spec);
bool parse_loads(Arena *arena, Spec *spec);
bool parse_analysis(Arena *arena, Spec *spec);
bool parse_band(Arena *arena, Spec *spec);
bool parse_model(Arena *arena, Spec *spec);
bool parse_membrane(Arena *arena, Spec *spec);
bool parse_cavity(Arena *arena, Spec *spec);
bool parse_levels(Arena *arena, Spec *spec);
bool parse_wheel(Arena *arena, Spec *spec);

// "worst" is the 100th percentile and "best" the 0th; "mean" is NaN. It is left alone if `node` is
// NULL.
bool parse_statistic(const Json *json, const cJSON *node, double *percentile);

// Whether a case is among the sorted ones of an output.
bool is_listed_case(const double *cases, int count, long long index);

static inline bool is_ordinary_size(double value) { return value >= 1e-30 && value <= 1e30; }

static inline bool works_in_time(const Spec *spec) {
  return spec->analysis.type == ANALYSIS_STEADY || spec->analysis.type == ANALYSIS_TRANSIENT ||
         spec->analysis.stability;
}

// Whether a cyclic model would have to be stepped in time, which needs its whole wheel.
static inline bool steps_wheel(const Spec *spec) {
  return works_in_time(spec) || spec->analysis.type == ANALYSIS_STATIC;
}

// Whether each harmonic sees its own nodal diameter of one sector.
static inline bool is_sector(const Spec *spec) { return spec->wheel.node && !spec->wheel.expanded; }

// How many times the solved structure has each joint and probe.
static inline int sector_copies(const Spec *spec) {
  return spec->wheel.expanded ? spec->wheel.sectors : 1;
}

static inline bool plate_stretches(const cJSON *plate) {
  return !cJSON_IsFalse(member(plate, "stretches"));
}

static inline bool has_membrane(const Spec *spec) {
  return spec->membrane.node || spec->membrane.stretching;
}

static inline bool is_balanced(const Spec *spec) {
  return spec->analysis.type == ANALYSIS_HHB || spec->analysis.type == ANALYSIS_NONLINEAR_MODE;
}

static inline bool is_periodic(const Spec *spec) {
  return spec->analysis.type == ANALYSIS_STEADY || spec->analysis.type == ANALYSIS_HHB;
}

#endif
