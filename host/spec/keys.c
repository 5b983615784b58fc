#include "host/spec/keys.h"

enum {
  NUMBER = TAKES_NUMBER,
  TEXT = TAKES_TEXT,
  TRUTH = TAKES_TRUTH,
  LIST = TAKES_LIST,
  OBJECT = TAKES_OBJECT,
  EXPRESSION = NUMBER | TEXT,
  DOF = NUMBER | TEXT,
  PLACE = DOF | LIST | OBJECT,
  MATRIX = TEXT | LIST | OBJECT,
  AXIS = NUMBER | LIST | OBJECT
};

// clang-format off
#define KEY(name, flags, meaning) {name, flags, meaning, NULL, NULL, NULL}
#define NEST(name, flags, meaning, inner) {name, flags, meaning, inner, NULL, NULL}
#define CHOICE(name, flags, meaning, choices) {name, (flags) | TEXT, meaning, NULL, choices, NULL}
#define WHEN(when, name, flags, meaning) {name, flags, meaning, NULL, NULL, when}
#define END KEY(NULL, 0, NULL)

#define PLACE_KEYS                                                          \
  KEY("at", DOF, "A DOF: a row number from 1, or a label"),                 \
  KEY("between", LIST, "Two DOFs, or objects with a point: the first minus the second"), \
  KEY("point", LIST, "[x, y] on a plate: its deflection there"),            \
  KEY("part", TEXT, "The plate, if the model has several"),                 \
  KEY("weights", LIST | OBJECT, "{DOF: weight}, a list of [DOF, weight], or a weight for every DOF")

static const Key place[] = {PLACE_KEYS, END};

static const Key matrix[] = {
  KEY("file", TEXT | REQUIRED, "The file's path"),
  KEY("name", TEXT, "The matrix's name, in a file that holds several"),
  END};

static const Key summand[] = {
  NEST("matrix", MATRIX, "Alone it need not be definite", matrix),
  PLACE_KEYS,
  KEY("factor", EXPRESSION, "On the matrix; or the point mass or the spring at the place (default 1)"),
  END};

static const Key exported[] = {
  KEY("rpm", NUMBER | REQUIRED, "The speed at which it was exported"),
  NEST("matrix", MATRIX | REQUIRED, "The matrix at that speed", matrix),
  END};

static const Key varied_matrix[] = {
  KEY("file", TEXT, "The file's path"),
  KEY("name", TEXT, "The matrix's name, in a file that holds several"),
  NEST("sum", LIST, "Or matrices with factors, which may be swept", summand),
  NEST("speeds", LIST, "Or matrices that are interpolated at the model's speed_rpm", exported),
  END};

static const Key rayleigh[] = {
  KEY("mass", EXPRESSION, "The factor on the mass matrix, 1/s"),
  KEY("stiffness", EXPRESSION, "The factor on the stiffness matrix, s"),
  END};

static const Key damping[] = {
  KEY("modal", EXPRESSION | LIST, "The damping ratio of the modes without joints; the last of a list serves the rest"),
  NEST("rayleigh", OBJECT, "Proportional damping", rayleigh),
  NEST("matrix", MATRIX, "A viscous damping matrix", matrix),
  KEY("loss_factor", EXPRESSION, "Structural damping, for hhb"),
  END};

static const Key section[] = {
  KEY("young", NUMBER | REQUIRED, "Young's modulus"),
  KEY("density", NUMBER | REQUIRED, "Mass per volume"),
  KEY("area", NUMBER | REQUIRED, "Of the cross-section"),
  KEY("inertia", NUMBER | REQUIRED, "The second moment of the area"),
  KEY("poisson", NUMBER, "timoshenko: Poisson's ratio (default 0.3)"),
  KEY("shear_modulus", NUMBER, "timoshenko: in place of Poisson's ratio"),
  KEY("shear_factor", NUMBER, "timoshenko: the share of the area that takes shear (default 5/6)"),
  END};

static const Key bolt[] = {
  KEY("height", NUMBER | REQUIRED, "Of the section"),
  KEY("residual", NUMBER, "The share of the bending stiffness that the element keeps (default 0)"),
  END};

#define THEORY CHOICE("theory", 0, "Of the beams (default euler_bernoulli)", "euler_bernoulli timoshenko")

static const Key frame_member[] = {
  KEY("name", TEXT, "Names its inner nodes"),
  KEY("from", TEXT | REQUIRED, "A node"),
  KEY("to", TEXT | REQUIRED, "A node"),
  KEY("section", TEXT | REQUIRED, "A section"),
  KEY("elements", NUMBER, "How many (default 1)"),
  THEORY,
  NEST("bolt", OBJECT, "Makes it Jaumouille's bolted-joint element", bolt),
  END};

static const Key point_mass[] = {KEY("mass", NUMBER, "In translation"), KEY("inertia", NUMBER, "In rotation"), END};
static const Key sections[] = {NEST("*", OBJECT, "A material and a cross-section", section), END};
static const Key nodes[] = {KEY("*", LIST, "[x, y]"), END};
static const Key supports[] = {KEY("*", LIST, "The directions that are held at this node: x, y, r"), END};
static const Key masses[] = {NEST("*", NUMBER | OBJECT, "A point mass at this node", point_mass), END};

static const Key frame[] = {
  NEST("sections", OBJECT | REQUIRED, "By name", sections),
  NEST("nodes", OBJECT | REQUIRED, "By name", nodes),
  NEST("members", LIST | REQUIRED, "Straight beams between nodes", frame_member),
  NEST("supports", OBJECT, "By node", supports),
  NEST("masses", OBJECT, "By node", masses),
  KEY("hinges", LIST, "The nodes at which each member end has its own rotation"),
  THEORY,
  END};

static const Key edge[] = {
  CHOICE("type", REQUIRED, "How it is held", "free pinned clamped"),
  KEY("from", NUMBER, "Where that begins along the edge, at a node (default 0)"),
  KEY("to", NUMBER, "Where it ends (default: the edge's end)"),
  END};

#define EDGE(name, meaning) {name, TEXT | OBJECT, meaning, edge, "free pinned clamped", NULL}
static const Key edges[] = {
  EDGE("left", "At x = 0"), EDGE("right", "At x = length"), EDGE("bottom", "At y = 0"), EDGE("top", "At y = width"),
  END};

static const Key point_support[] = {
  KEY("point", LIST | REQUIRED, "[x, y], at a node"),
  CHOICE("type", 0, "How it is held (default pinned)", "free pinned clamped"),
  END};

static const Key plate[] = {
  KEY("length", NUMBER | REQUIRED, "Along x"),
  KEY("width", NUMBER | REQUIRED, "Along y"),
  KEY("thickness", NUMBER | REQUIRED, "Uniform"),
  KEY("young", NUMBER | REQUIRED, "Young's modulus"),
  KEY("poisson", NUMBER | REQUIRED, "Poisson's ratio"),
  KEY("density", NUMBER | REQUIRED, "Mass per volume"),
  KEY("elements", LIST | REQUIRED, "How many along x, and along y"),
  NEST("edges", OBJECT, "How each is held (default free)", edges),
  NEST("supports", LIST, "Points that are held", point_support),
  KEY("stretches", TRUTH, "false makes it linear, without von Karman's membrane (default true)"),
  END};

static const Key membrane[] = {
  NEST("coordinates", LIST | REQUIRED, "The places x1, x2 and so on: DOFs, or objects", place),
  KEY("quadratic", LIST | TEXT, "Rows [i, j, k, value], or a CSV file of them: the force on xi gains value xj xk"),
  KEY("cubic", LIST | TEXT, "Rows [i, j, k, l, value], likewise"),
  KEY("factor", EXPRESSION, "On all of them (default 1)"),
  END};

static const Key cavity[] = {
  NEST("mass", MATRIX | REQUIRED, "The fluid's, in pressures: the integral of N N over density and the sound speed squared", matrix),
  NEST("stiffness", MATRIX | REQUIRED, "The integral of grad N grad N over density", matrix),
  NEST("coupling", MATRIX | REQUIRED, "The force on each DOF of the structure (rows) from each pressure (columns)", matrix),
  KEY("dofs", TEXT, "A file of the pressures' labels"),
  KEY("fixed", LIST, "Pressures that are zero, as at an open end"),
  KEY("damping", EXPRESSION, "The damping ratio of its modes between rigid walls (default 0)"),
  KEY("modes", NUMBER, "How many of those are kept"),
  KEY("up_to_hz", NUMBER, "Or all up to this frequency (default: twice the highest listed, and at least 24)"),
  KEY("reference_pressure", NUMBER, "Of 0 dB (default 2e-5)"),
  END};

static const Key frf[] = {
  KEY("file", TEXT | REQUIRED, "A Universal File, or a CSV table"),
  KEY("name", TEXT, "Of the substructure, if there are several"),
  CHOICE("quantity", 0, "What is measured, if the file does not say or is wrong", "receptance mobility accelerance"),
  KEY("scale", NUMBER, "A factor on every value, such as 386.09 for g in inches (default 1)"),
  KEY("components", TRUTH, "false passes over a Universal File's component names (default true)"),
  END};

#define STRUCTURE_KEYS                                            \
  NEST("mass", MATRIX, "The mass matrix", varied_matrix),         \
  NEST("stiffness", MATRIX, "The stiffness matrix", varied_matrix), \
  KEY("dofs", TEXT, "A file of DOF labels"),                      \
  KEY("mesh", TEXT, "An Abaqus or CalculiX input file"),          \
  NEST("frame", OBJECT, "Or a plane frame", frame),               \
  NEST("plate", OBJECT, "Or a rectangular plate", plate),         \
  KEY("fixed", LIST, "DOFs that are held to the ground")

static const Key part_damping[] = {NEST("matrix", MATRIX | REQUIRED, "A viscous damping matrix", matrix), END};
static const Key part[] = {STRUCTURE_KEYS, NEST("damping", OBJECT, "Other kinds belong to the whole model", part_damping), END};
static const Key parts[] = {NEST("*", OBJECT, "A substructure; its DOFs are written NAME:DOF", part), END};

static const Key mistuning[] = {
  KEY("factors", LIST, "For each sector from 0 on: it gains this times the mistuned stiffness"),
  KEY("frequencies_hz", LIST, "Or each blade's cantilever frequency"),
  KEY("nominal_hz", NUMBER, "That of the model's blade (default: their mean)"),
  KEY("deviation", EXPRESSION, "The standard deviation of random factors, which are added to any given ones"),
  KEY("seed", EXPRESSION, "A whole number that chooses the random pattern (default: the design's seed)"),
  NEST("matrix", MATRIX, "The mistuned stiffness (default: the sector's)", matrix),
  KEY("blade", TEXT | LIST, "Or a node set, or DOFs: what is free in the cantilevered blade"),
  KEY("part", TEXT, "In a model of parts: the one whose stiffness, or whose DOFs in \"matrix\", are meant"),
  KEY("friction", EXPRESSION | LIST, "The relative deviation of the joints' friction, or each sector's relative change"),
  KEY("preload", EXPRESSION | LIST, "Likewise, of the contacts' preloads and the static loads"),
  END};

static const Key cyclic[] = {
  KEY("sectors", NUMBER | REQUIRED, "How many make the wheel"),
  KEY("axis", LIST, "[x, y, z]: the next sector is turned positively about it"),
  KEY("origin", LIST, "A point on the axis (default 0)"),
  KEY("low", TEXT, "The node set of the cut face towards the previous sector"),
  KEY("high", TEXT, "That of the face towards the next"),
  KEY("pairs", LIST, "Or [low DOF, high DOF]: the second is the next sector's first"),
  NEST("mistuning", OBJECT, "How the sectors differ", mistuning),
  END};

static const Key model[] = {
  STRUCTURE_KEYS,
  NEST("cyclic", OBJECT, "The model is one sector of a wheel; next:DOF is a DOF of the next", cyclic),
  KEY("speed_rpm", EXPRESSION, "For matrices with \"speeds\", and for the Campbell diagram"),
  NEST("damping", OBJECT, "Its kinds are added together", damping),
  NEST("membrane", OBJECT, "Quadratic and cubic stiffnesses", membrane),
  NEST("cavity", OBJECT, "A fluid that the structure encloses; cavity:DOF is a pressure in it", cavity),
  NEST("parts", OBJECT, "Or several substructures, by name", parts),
  KEY("condensed", TEXT, "Or a model that `slipsweep condense` saved"),
  NEST("frf", TEXT | LIST | OBJECT, "Or measured FRFs, of one structure or several", frf),
  NEST("couple", LIST, "frf: pairs of DOFs that are joined rigidly", place),
  KEY("dependence", NUMBER, "frf: a pair is passed over if less than this share of its receptance is left (default 1e-6)"),
  END};

static const Key condense[] = {
  CHOICE("method", 0, "Which modes to keep (default free)", "free lock craig_bampton branch"),
  KEY("modes", NUMBER | TEXT, "How many; \"auto\" doubles them until a few cases no longer change (default: all of up to 400 DOFs)"),
  KEY("up_to_hz", NUMBER, "Or all up to this frequency (default: in a larger model, 20 times the highest listed, and at least 12)"),
  KEY("branch_modes", NUMBER, "branch: how many modes of the interface"),
  KEY("stretched", NUMBER | LIST, "How many of the lowest elastic modes stretch a plate (default 8), or their numbers"),
  KEY("residual", TRUTH, "Add static residual vectors for joints and loads (default true)"),
  END};

static const Key interface[] = {
  KEY("sides", LIST, "Two node sets of the model's mesh, whose nodes face each other"),
  KEY("file", TEXT, "Or a CSV file with the columns node_a, node_b, area, nx, ny, nz, and perhaps gap, preload, x, y, z"),
  KEY("next_sector", TRUTH, "Side b is in the next sector of a cyclic model (default false)"),
  KEY("gap_scale", EXPRESSION, "A factor on the gaps of the mesh or the file (default 1)"),
  KEY("preload_scale", EXPRESSION, "A factor on the file's preloads (default 1)"),
  END};

#define JOINT_KEYS                                                                                \
  KEY("name", TEXT, "Begins its columns' names (default: numbered)"),                                         \
  PLACE_KEYS,                                                                                     \
  KEY("hinge", TEXT, "A hinge of the frame: one joint for each pair of member ends there"),       \
  CHOICE("edge", 0, "Of a plate, which the joint holds in its plane", "left right bottom top"),   \
  KEY("from", NUMBER, "edge: where along it the joint begins (default: where its support does)"), \
  KEY("to", NUMBER, "edge: where the joint ends"),                                                \
  KEY("pressure", LIST, "edge: relative values, evenly along the joint (default uniform)"),       \
  KEY("sliders", EXPRESSION | LIST, "edge: how many; contact: those of its microslip (default: 7 on an edge, 16 in a contact)"),   \
  KEY("bolt", TEXT, "MEMBER.shear or MEMBER.bending, of a bolted-joint element"),                 \
  NEST("normal", PLACE, "contact: the place that closes it", place),                              \
  NEST("tangent", PLACE, "contact: the place along which it slides", place),                      \
  NEST("second_tangent", PLACE, "contact: a second one, coupled to the first", place),            \
  NEST("interface", OBJECT, "contact: many over a face; stiffnesses and preload are per area", interface), \
  KEY("file", TEXT, "table: a CSV file with the columns displacement and force"),                 \
  KEY("*", EXPRESSION | LIST | LAW_KEYS, "The law's numbers")

static const Key each_joint[] = {JOINT_KEYS, END};

static const Key joint[] = {
  KEY("law", TEXT | REQUIRED, "The joint's law"),
  NEST("each", LIST, "Many joints that share the law: places, or objects that may also change its numbers", each_joint),
  JOINT_KEYS,
  END};

static const Key base[] = {
  KEY("direction", DOF, "Every DOF whose label ends in this direction moves with the base"),
  PLACE_KEYS,
  END};

static const Key load[] = {
  CHOICE("type", CHOOSES, "Only a transient takes other loads than harmonic ones (default harmonic)", "harmonic pulse sweep history"),
  PLACE_KEYS,
  NEST("base", OBJECT, "In place of a place: the load is an acceleration of the base, which moves these DOFs", base),
  KEY("amplitude", EXPRESSION, "Its size; for a history, a factor (default: 1 for a history, and else required)"),
  WHEN("harmonic", "harmonic", NUMBER, "The multiple of the frequency; 0 is static (default 1)"),
  WHEN("harmonic sweep", "phase_deg", EXPRESSION, "Added to the cosine's angle (default 0)"),
  WHEN("harmonic sweep", "omega_power", EXPRESSION, "The amplitude is multiplied by the circular frequency to this power: in hhb and steady, that of the first harmonic (default 0)"),
  WHEN("harmonic", "frequency_hz", EXPRESSION, "transient: its frequency"),
  {"shape", TEXT, "In time (default half_sine)", NULL, "half_sine rectangle triangle", "pulse"},
  WHEN("sweep", "from_hz", EXPRESSION | REQUIRED, "Its first frequency"),
  WHEN("sweep", "to_hz", EXPRESSION | REQUIRED, "Its last frequency"),
  {"scale", TEXT, "How the frequency moves in time (default linear)", NULL, "linear log", "sweep"},
  WHEN("harmonic pulse sweep", "start", EXPRESSION, "transient: when it begins (default 0)"),
  WHEN("harmonic pulse sweep", "duration", EXPRESSION, "transient: how long it lasts; a pulse needs it (default: the whole run)"),
  WHEN("history", "file", TEXT | REQUIRED, "A CSV file with the columns time and value, or a PEER record"),
  WHEN("history", "step", NUMBER, "The time between the rows of a file that has no times"),
  WHEN("history", "time_scale", NUMBER, "A factor on its times (default: from their unit to seconds)"),
  WHEN("history", "column", TEXT, "The name of the value's column"),
  END};

#define LABEL_KEYS \
  KEY("label", TEXT, "What the report calls it (default: its name)"), \
  KEY("unit", TEXT, "Shown in the report; nothing is converted")

static const Key probe[] = {
  KEY("name", TEXT | REQUIRED, "Begins the names of its columns"),
  PLACE_KEYS,
  CHOICE("quantity", 0, "What is reported (default displacement)", "displacement velocity acceleration"),
  LABEL_KEYS,
  END};

static const Key mean[] = {
  KEY("name", TEXT | REQUIRED, "Begins the names of its columns"),
  KEY("probes", LIST | REQUIRED, "Their names"),
  END};

#define RANGE_KEYS                                                  \
  KEY("from", NUMBER, "The first value"),                           \
  KEY("to", NUMBER, "The last value"),                              \
  KEY("count", NUMBER, "How many values"),                          \
  CHOICE("scale", 0, "Their spacing (default linear)", "linear log")

static const Key range[] = {RANGE_KEYS, END};

static const Key band[] = {
  KEY("from", EXPRESSION, "The first value"),
  KEY("to", EXPRESSION, "The last value"),
  KEY("count", NUMBER, "How many values"),
  CHOICE("scale", 0, "Their spacing (default linear)", "linear log"),
  END};

static const Key parameter[] = {
  RANGE_KEYS,
  CHOICE("distribution", 0, "In place of a range (default normal)", "normal lognormal"),
  KEY("mean", NUMBER, "Of the distribution"),
  KEY("deviation", NUMBER, "Its standard deviation"),
  KEY("values", NUMBER | LIST, "Or its values, where they need a label"),
  LABEL_KEYS,
  END};

static const Key parameters[] = {NEST("*", AXIS, "A number, a list or a range", parameter), END};

static const Key constraint[] = {
  KEY("result", TEXT | REQUIRED, "A column of cases.csv"),
  KEY("min", NUMBER, "Its least allowed value"),
  KEY("max", NUMBER, "Its greatest allowed value"),
  END};

static const Key robust[] = {
  KEY("over", LIST, "Ranges and lists that scatter and are not optimised; distributions always do"),
  KEY("count", NUMBER, "Samples of the scatter for each candidate (default 16)"),
  KEY("statistic", NUMBER | TEXT, "worst, mean, or a percentile (default worst)"),
  END};

static const Key design[] = {
  CHOICE("type", CHOOSES, "How cases are chosen (default grid)", "grid table lhs sobol random optimise"),
  WHEN("table", "file", TEXT | REQUIRED, "A CSV file with a column for each parameter"),
  WHEN("lhs sobol random", "count", NUMBER | REQUIRED, "Samples, for each point of the grid"),
  WHEN("lhs sobol random optimise", "seed", NUMBER, "Chooses the samples (default 0)"),
  KEY("minimise", TEXT | LIST, "A column of cases.csv; only an optimisation takes several (default: the first probe's peak or maximum)"),
  KEY("maximise", TEXT | LIST, "Likewise"),
  KEY("choose", LIST, "The parameters that are the designer's to choose; an optimisation then picks from their lists (default: those of the joints and the structure)"),
  {"constraints", LIST, "Bounds on results", constraint, NULL, "optimise"},
  WHEN("optimise", "population", NUMBER, "Candidates in a generation (default: 16, and 8 for each variable; 64 for a Pareto set)"),
  WHEN("optimise", "generations", NUMBER, "How many (default: 15, and 10 for each variable)"),
  {"robust", OBJECT, "How a candidate is judged under scatter", robust, NULL, "optimise"},
  END};

static const Key initial_value[] = {
  PLACE_KEYS,
  KEY("value", EXPRESSION | REQUIRED, "At the place"),
  CHOICE("shape", 0, "How the rest moves: not at all, or as under a force at the place (default point)", "point static"),
  KEY("mode", NUMBER, "Or as in this mode of the structure without joints"),
  END};

static const Key initial[] = {
  NEST("displacement", LIST, "Shapes that are added together", initial_value),
  NEST("velocity", LIST, "Shapes that are added together", initial_value),
  END};

static const Key analysis[] = {
  CHOICE("type", CHOOSES | REQUIRED, "What is computed for each case", "steady hhb transient static modes nonlinear_mode"),
  {"frequency_hz", AXIS | TEXT | REQUIRED, "The frequencies of the first harmonic", band, NULL, "steady hhb"},
  WHEN("steady hhb transient nonlinear_mode", "engine_order", EXPRESSION, "The next sector sees everything this over the sectors of a period later (default 0)"),
  WHEN("modes nonlinear_mode", "nodal_diameter", EXPRESSION, "Of a cyclic model's modes (default 0)"),
  WHEN("steady hhb transient", "tolerance", NUMBER, "The bound on each probe's relative error (default 0.01)"),
  {"method", TEXT, "Ren's Algorithm Two or One (default: two, unless a law depends on velocity)", NULL, "two one", "steady transient"},
  WHEN("steady", "steps_per_period", NUMBER, "A fixed step, in place of tolerance"),
  WHEN("steady", "periodic_tolerance", NUMBER, "The bound on the relative distance to the periodic limit (default: a tenth of the tolerance; 0.001 with a fixed step)"),
  WHEN("steady", "periods", NUMBER, "Run exactly so many"),
  WHEN("steady", "reference_stiffness", NUMBER, "Ren's K_r as a share of the joints' stiffness (default 1)"),
  WHEN("steady hhb", "refine_peak", TRUTH, "Search for the peak between the listed frequencies (default: true, but for steady with a list)"),
  WHEN("hhb nonlinear_mode", "harmonics", LIST, "Fixed orders, in place of tolerance; 0 is the static one (default: as the tolerance needs; 1 for nonlinear_mode)"),
  WHEN("hhb nonlinear_mode", "samples", NUMBER, "In a period, with fixed harmonics (default: 16 for each order, and at least 256; 1,024 for nonlinear_mode)"),
  WHEN("hhb", "stability", TRUTH, "Add each point's largest Floquet multiplier, and whether it is stable (default false)"),
  WHEN("hhb", "paths", TRUTH | TEXT, "Trace a probe's response through the joints and the parts' modes: its name, or true for the first (default false)"),
  WHEN("nonlinear_mode", "mode", NUMBER, "Counted from 1, with the joints at rest and without rigid-body modes (default 1)"),
  {"amplitude", AXIS | REQUIRED, "Of the first probe's first harmonic", range, NULL, "nonlinear_mode"},
  WHEN("transient", "duration", NUMBER | REQUIRED, "In seconds"),
  WHEN("transient", "step", NUMBER, "A fixed step, in place of tolerance"),
  {"initial", OBJECT, "The state at time 0 (default: at rest)", initial, NULL, "transient"},
  WHEN("transient", "ring_down", TRUTH, "Write frequency and damping against amplitude (default false)"),
  WHEN("modes", "count", NUMBER | REQUIRED, "How many modes"),
  WHEN("static", "path", LIST, "The factors on the loads that are visited in turn from 0 (default 1, -1, 1)"),
  WHEN("static", "steps", NUMBER, "From each factor to the next (default 100)"),
  END};

static const Key pivot[] = {
  KEY("result", TEXT | REQUIRED, "A column of cases.csv"),
  KEY("rows", TEXT | REQUIRED, "A parameter"),
  KEY("columns", TEXT, "Another"),
  KEY("statistic", NUMBER | TEXT, "Over the other parameters: worst, which is the greatest; best; mean; or a percentile (default worst)"),
  END};

static const Key surface[] = {
  CHOICE("type", 0, "What is fitted (default kriging)", "kriging quadratic"),
  KEY("results", LIST, "Columns of cases.csv (default: the first probe's peak or maximum)"),
  KEY("log", TRUTH, "Fit the result's logarithm (default: if it is positive, spans a decade and fits better so)"),
  END};

static const Key output[] = {
  NEST("pivots", LIST, "Response-surface tables", pivot),
  NEST("surface", OBJECT | TRUTH, "Fitted surfaces and Sobol indices (default: for sampled designs)", surface),
  KEY("report", TRUTH, "Write report.html (default true)"),
  CHOICE("points", 0, "The format of the points table (default csv)", "csv npy none"),
  KEY("waveforms", LIST, "The numbers of the cases whose waveforms and loops are written"),
  KEY("contacts", LIST, "The numbers of the cases whose interfaces are written contact by contact (default: case 0)"),
  KEY("paths", LIST, "The numbers of the cases whose paths are written mode by mode (default: case 0)"),
  KEY("samples", NUMBER, "The least number of rows in each waveform, if it has so many steps (default: 256 in a period, 4,096 in a transient)"),
  END};

const Key sweep_keys[] = {
  KEY("$schema", TEXT, "For editors"),
  KEY("format", NUMBER | REQUIRED, "The version of this format: 1"),
  KEY("title", TEXT, "Names the study (default: the file's name)"),
  NEST("model", OBJECT | REQUIRED, "The structure without its joints", model),
  NEST("condense", OBJECT, "How it is reduced; without this, a small model keeps every DOF", condense),
  NEST("joints", LIST, "The joints", joint),
  NEST("loads", LIST, "The loads", load),
  NEST("probes", LIST, "Where the response is reported", probe),
  NEST("means", LIST, "Root mean squares of several probes' first harmonics", mean),
  NEST("parameters", OBJECT, "What is swept", parameters),
  NEST("design", OBJECT, "How it is swept", design),
  NEST("analysis", OBJECT | REQUIRED, "What is computed", analysis),
  NEST("output", OBJECT, "What is written", output),
  END};

#define MEASURED_KEYS                                                                   \
  NEST("frf", TEXT | LIST | OBJECT | REQUIRED, "Its FRFs, as in a sweep's model", frf), \
  NEST("couple", LIST, "Pairs of DOFs that are joined rigidly", place)

static const Key substructures[] = {MEASURED_KEYS, END};

static const Key assembly[] = {
  MEASURED_KEYS,
  NEST("measured", LIST, "The same places, if the assembly labels them differently", place),
  NEST("joint", LIST, "Likewise", place),
  END};

static const Key patterns[] = {KEY("*", LIST, "A matrix over the joint's places"), END};

static const Key impedance[] = {
  NEST("substructures", OBJECT | REQUIRED, "The structure without the joint", substructures),
  NEST("assembly", OBJECT | REQUIRED, "The structure with it", assembly),
  NEST("measured", LIST | REQUIRED, "Places away from the joint", place),
  NEST("joint", LIST | REQUIRED, "The places that the joint connects", place),
  KEY("terms", LIST, "Of stiffness, mass, damping and loss (default: the first three)"),
  NEST("restriction", TEXT | OBJECT, "symmetric (default), diagonal, or named patterns", patterns),
  CHOICE("weighting", 0, "Of method one's equations (default frequency)", "none frequency row equation"),
  KEY("from_hz", NUMBER, "The band's start"),
  KEY("to_hz", NUMBER, "The band's end"),
  END};

static const Key unknowns[] = {KEY("*", LIST, "[least, greatest]"), END};

static const Key response[] = {
  KEY("sweep", TEXT | REQUIRED, "A sweep file"),
  KEY("data", TEXT | REQUIRED, "A CSV file with columns of that sweep's points"),
  NEST("unknowns", OBJECT | REQUIRED, "The parameters that are sought", unknowns),
  END};

const Key fit_keys[] = {
  KEY("format", NUMBER | REQUIRED, "The version of this format: 1"),
  NEST("impedance", OBJECT, "A linear joint from FRFs", impedance),
  NEST("response", OBJECT, "Or a sweep's parameters from FRFs or backbones", response),
  END};
// clang-format on
