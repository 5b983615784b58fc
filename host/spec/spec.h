// The sweep file, parsed and checked as far as that is possible without the model.
#ifndef SSW_HOST_SPEC_SPEC_H
#define SSW_HOST_SPEC_SPEC_H

#include "host/spec/expression.h"
#include "host/spec/laws.h"

enum { SWEEP_FORMAT = 1 };

// The keys of which a place has one.
#define PLACE_NAMES "at between weights direction hinge bolt"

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

typedef struct {
  const cJSON *node;
  const char *name;
  int law, items, directions;
  const cJSON *place[MAX_DIRECTIONS];
  bool interface;                       // each place is then its "interface"
  Expression gap_scale, preload_scale;  // on what that gives for each contact
  Expression *value[MAX_LAW_KEYS];      // one each, or `items` for a list
} JointSpec;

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
} LoadSpec;

typedef struct {
  const cJSON *node;
  const char *name;
  int derivative;
} ProbeSpec;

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

typedef struct {
  const cJSON *node;
  AnalysisType type;
  double zero_hz;  // stands for 0 Hz in the list; 0 if that is not listed
  const double *hz;
  int frequencies;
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
  const double *waveforms;  // case numbers, sorted
  const double *contacts;   // likewise
  int waveform_count, contact_count, samples;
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
uint64_t load_parameters(const Spec *spec);

// -1 if there is none.
int find_parameter(const Spec *spec, const char *name);

// The parts of parse_spec.
bool parse_numbers(Arena *arena, const Json *json, const cJSON *node, double least,
                   double **values);
bool parse_axis(Arena *arena, const Json *json, const cJSON *node, Axis *axis);
bool parse_design(Arena *arena, Spec *spec);
bool parse_joints(Arena *arena, Spec *spec);
bool parse_loads(Arena *arena, Spec *spec);
bool parse_analysis(Arena *arena, Spec *spec);

// "worst" is the 100th percentile and "best" the 0th; "mean" is NaN. It is left alone if `node` is
// NULL.
bool parse_statistic(const Json *json, const cJSON *node, double *percentile);

static inline bool works_in_time(const Spec *spec) {
  return spec->analysis.type == ANALYSIS_STEADY || spec->analysis.type == ANALYSIS_TRANSIENT ||
         spec->analysis.stability;
}

static inline bool is_balanced(const Spec *spec) {
  return spec->analysis.type == ANALYSIS_HHB || spec->analysis.type == ANALYSIS_NONLINEAR_MODE;
}

static inline bool is_periodic(const Spec *spec) {
  return spec->analysis.type == ANALYSIS_STEADY || spec->analysis.type == ANALYSIS_HHB;
}

#endif
