// A linear joint from FRFs: Ren's method one (6.16 and 6.17), then refined iteratively.
//
// H is the substructures' receptance and A the assembly's, at the measured places n and the joint's
// places j. For every place c, A[n,j] Z H[j,c] = H[n,c] - A[n,c]. The restriction writes Z as a sum
// of patterns.
//
// Noise in the coefficients biases the linear solution. Ren (6.12.2) refines on the predicted A,
// but near a resonance that magnifies the noise in H beyond any weighting. Here each equation is
// instead divided by the noise that it would have with the present Z, which is linear in every FRF.
#include <complex.h>
#include <lapacke.h>
#include <math.h>
#include <string.h>

#include "host/base/number.h"
#include "host/fit/fit.h"
#include "host/model/measured.h"

enum { MOST_JOINT_PLACES = 12, MOST_MEASURED_PLACES = 200, MOST_IMPEDANCE_UNKNOWNS = 200 };
enum { WEIGHT_NONE, WEIGHT_FREQUENCY, WEIGHT_ROW, WEIGHT_EQUATION };
#define TERM_NAMES "stiffness mass damping loss"
#define TINY_SQUARE 1e-150    // of which a product of two is still above zero
#define RANK_TOLERANCE 1e-12  // of the largest singular value; below it an unknown is left at zero
#define SAME_LINE 1e-5        // relative: files give frequencies to about six digits
#define BAND_ROUNDING 1e-9    // relative: a line this near the band's edge is in it
#define DIFFERENCE_STEP 1e-7  // of the Jacobian; the residuals are smooth and exact to rounding
#define LEEWAY 8              // the bounds of the refinement, in units of an unknown's size

typedef struct {
  Arena *arena;
  Receptances parts, assembly;
  ptrdiff_t measured, joint, places, first, lines;  // `first` and `lines` are those in the band
  Search *search;
  int *term;
  double **pattern;  // [unknowns] of [joint][joint]
} Impedance;

static double complex at(const Impedance *own, const Receptances *from, ptrdiff_t line,
                         ptrdiff_t row, ptrdiff_t column) {
  return from->value[((own->first + line) * own->places + row) * own->places + column];
}

static double complex term_factor(const Impedance *own, int unknown, ptrdiff_t line) {
  const double frequency = own->parts.frequency[own->first + line];
  return (double complex[]){1, -frequency * frequency, I * frequency, I}[own->term[unknown]];
}

static double square(double complex z) { return creal(z) * creal(z) + cimag(z) * cimag(z); }

static void find_impedance(const Impedance *own, const double *values, ptrdiff_t line,
                           double complex *impedance) {
  memset(impedance, 0, (size_t)(own->joint * own->joint) * sizeof *impedance);
  for (int u = 0; u < own->search->unknowns; u++) {
    const double complex factor = values[u] * term_factor(own, u, line);
    for (ptrdiff_t i = 0; i < own->joint * own->joint; i++) {
      impedance[i] += factor * own->pattern[u][i];
    }
  }
}

// The equations of one line, each over what the same relative error in every FRF would leave of it.
static void weigh_line(const Impedance *own, const double complex *impedance, ptrdiff_t line,
                       double *residual) {
  const ptrdiff_t size = own->joint;
  const ptrdiff_t m = own->measured;
  double complex left[MOST_MEASURED_PLACES][MOST_JOINT_PLACES];
  for (ptrdiff_t i = 0; i < m * size; i++) {
    left[i / size][i % size] = 0;
    for (ptrdiff_t j = 0; j < size; j++) {
      left[i / size][i % size] +=
          at(own, &own->assembly, line, i / size, m + j) * impedance[j * size + i % size];
    }
  }
  for (ptrdiff_t c = 0; c < own->places; c++) {
    double complex right[MOST_JOINT_PLACES];
    for (ptrdiff_t j = 0; j < size; j++) {
      right[j] = c == m + j;
      for (ptrdiff_t k = 0; k < size; k++) {
        right[j] += impedance[j * size + k] * at(own, &own->parts, line, m + k, c);
      }
    }
    for (ptrdiff_t n = 0; n < m; n++) {
      const double complex apart = at(own, &own->parts, line, n, c);
      const double complex joined = c < m ? at(own, &own->assembly, line, n, c) : 0;
      double complex miss = joined - apart;
      double noise = square(joined) + square(apart) + TINY;
      for (ptrdiff_t j = 0; j < size; j++) {
        const double complex part = at(own, &own->assembly, line, n, m + j) * right[j];
        miss += part;
        noise += square(part) + square(left[n][j]) * square(at(own, &own->parts, line, m + j, c));
      }
      *residual++ = creal(miss) / sqrt(noise);
      *residual++ = cimag(miss) / sqrt(noise);
    }
  }
}

static bool evaluate_joint(void *context, const double *values, int count, double *residual) {
  const Impedance *own = context;
  double complex impedance[MOST_JOINT_PLACES * MOST_JOINT_PLACES];
  for (ptrdiff_t i = 0; i < count * own->lines; i++) {
    find_impedance(own, values + i / own->lines * own->search->unknowns, i % own->lines, impedance);
    weigh_line(own, impedance, i % own->lines, residual + i * own->search->run);
  }
  return true;
}

// Ren 6.12, for the first measured place: A = H - H[n,j] (I + Z H[j,j])^-1 Z H[j,n].
static double complex predict_assembly(const Impedance *own, const double complex *impedance,
                                       ptrdiff_t line) {
  const ptrdiff_t size = own->joint;
  const ptrdiff_t m = own->measured;
  double complex matrix[MOST_JOINT_PLACES * MOST_JOINT_PLACES];
  double complex force[MOST_JOINT_PLACES] = {0};
  double complex found = at(own, &own->parts, line, 0, 0);
  int pivot[MOST_JOINT_PLACES];
  for (ptrdiff_t i = 0; i < size * size; i++) {
    matrix[i] = i / size == i % size;
    force[i / size] += impedance[i] * at(own, &own->parts, line, m + i % size, 0);
    for (ptrdiff_t k = 0; k < size; k++) {
      matrix[i] += impedance[i % size * size + k] * at(own, &own->parts, line, m + k, m + i / size);
    }
  }
  if (LAPACKE_zgesv_work(LAPACK_COL_MAJOR, (int)size, 1, matrix, (int)size, pivot, force,
                         (int)size)) {
    return NAN;
  }
  for (ptrdiff_t j = 0; j < size; j++) found -= at(own, &own->parts, line, 0, m + j) * force[j];
  return found;
}

// Ren 6.7: equations are divided by the size of their coefficients, one by one or in groups.
static double equation_weight(const Impedance *own, int weighting, ptrdiff_t line, ptrdiff_t n,
                              ptrdiff_t c) {
  double left = TINY_SQUARE;
  double right = TINY_SQUARE;
  for (ptrdiff_t j = own->measured; j < own->places; j++) {
    for (ptrdiff_t i = 0; i < own->places; i++) {
      if (weighting == WEIGHT_FREQUENCY ? i < own->measured : i == n) {
        left += square(at(own, &own->assembly, line, i, j));
      }
      if (weighting != WEIGHT_EQUATION || i == c) right += square(at(own, &own->parts, line, j, i));
    }
  }
  return weighting == WEIGHT_NONE ? 1 : 1 / sqrt(left * right);
}

// Sets each unknown's value, and bounds around it: its size is that at which it alone would match
// the equations.
static bool method_one(const Impedance *own, int weighting) {
  Search *search = own->search;
  const ptrdiff_t rows = search->rows;
  const ptrdiff_t unknowns = search->unknowns;
  const ptrdiff_t size = own->joint;
  const ptrdiff_t m = own->measured;
  double *matrix, *side, *norm;
  int rank;
  NEW(own->arena, matrix, (size_t)(rows * (unknowns + 1)));
  NEW(own->arena, norm, 2 * (size_t)unknowns + 1);
  side = matrix + rows * unknowns;

  // Each complex equation gives two weighted rows. The last column is the right side.
  for (ptrdiff_t e = 0; e < rows / 2; e++) {
    const ptrdiff_t line = e / (m * own->places);
    const ptrdiff_t n = e / own->places % m;
    const ptrdiff_t c = e % own->places;
    const double weight = equation_weight(own, weighting, line, n, c);
    for (int u = 0; u <= unknowns; u++) {
      double complex sum =
          u < unknowns ? 0 : at(own, &own->parts, line, n, c) - at(own, &own->assembly, line, n, c);
      for (ptrdiff_t i = 0; u < unknowns && i < size * size; i++) {
        if (own->pattern[u][i] != 0) {
          sum += at(own, &own->assembly, line, n, m + i / size) * own->pattern[u][i] *
                 at(own, &own->parts, line, m + i % size, c) * term_factor(own, u, line);
        }
      }
      matrix[u * rows + 2 * e] = weight * creal(sum);
      matrix[u * rows + 2 * e + 1] = weight * cimag(sum);
      norm[u] += weight * weight * square(sum);
    }
  }
  if (!(norm[unknowns] > 0)) {
    return REFUSE(own->arena->error,
                  "the assembly's FRFs are those of its substructures, so they show no joint");
  }

  // Solve with columns of unit length, as the unknowns' units differ widely.
  for (ptrdiff_t i = 0; i < rows * unknowns; i++) matrix[i] /= sqrt(norm[i / rows]) + TINY;
  if (LAPACKE_dgelsd(LAPACK_COL_MAJOR, (int)rows, (int)unknowns, 1, matrix, (int)rows, side,
                     (int)rows, norm + unknowns + 1, RANK_TOLERANCE, &rank)) {
    return FAIL(own->arena->error, "the joint's equations could not be solved");
  }
  for (int u = 0; u < unknowns; u++) {
    Unknown *unknown = search->unknown + u;
    unknown->value = side[u] / (sqrt(norm[u]) + TINY);
    const double reach = LEEWAY * (fabs(unknown->value) + sqrt(norm[unknowns] / (norm[u] + TINY)));
    unknown->low = unknown->value - reach;
    unknown->high = unknown->value + reach;
  }
  return true;
}

// The refinement has local minima, so it starts from every weighting's solution.
static bool refine(const Impedance *own) {
  Search *search = own->search;
  Search best = {.rms = INFINITY};
  for (int weighting = WEIGHT_NONE; weighting <= WEIGHT_EQUATION; weighting++) {
    search->unknown =
        arena_copy(own->arena, search->unknown, (size_t)search->unknowns, sizeof(Unknown));
    TRY(search->unknown);
    TRY(method_one(own, weighting));
    TRY(run_search(own->arena, search));
    if (search->rms <= best.rms) best = *search;
  }
  *search = best;
  return true;
}

// An unknown for each of the terms.
static bool add_pattern(Impedance *own, const Json *json, const cJSON *node, const char *name,
                        double *pattern) {
  static const char *const names[] = {"stiffness", "mass", "damping", "loss"};
  bool wanted[COUNT_OF(names)] = {!member(node, "terms"), !member(node, "terms"),
                                  !member(node, "terms")};
  FOR_EACH(item, member(node, "terms")) {
    int term = 0;
    TRY(json_choice(json, item, TERM_NAMES, &term));
    wanted[term] = true;
  }
  for (int term = 0; term < COUNT_OF(names); term++) {
    const int u = own->search->unknowns;
    if (!wanted[term]) continue;
    if (u == MOST_IMPEDANCE_UNKNOWNS) {
      return REFUSE_AT(json, node, "more than the limit of %d unknowns", u);
    }
    own->term[u] = term;
    own->pattern[u] = pattern;
    own->search->unknowns++;
    TRY(name);
    own->search->unknown[u].name = arena_print(own->arena, "%s[%s]", names[term], name);
    TRY(own->search->unknown[u].name);
  }
  return true;
}

static bool parse_restriction(Impedance *own, const Json *json, const cJSON *node) {
  const cJSON *restriction = member(node, "restriction");
  const ptrdiff_t size = own->joint;
  double *pattern;
  int diagonal = 0;
  if (!cJSON_IsObject(restriction)) {
    TRY(json_choice(json, restriction, "symmetric diagonal", &diagonal));
  }
  for (ptrdiff_t i = 0; !cJSON_IsObject(restriction) && i < size * size; i++) {
    if (diagonal ? i / size != i % size : i / size > i % size) continue;
    NEW(own->arena, pattern, (size_t)(size * size));
    pattern[i] = 1;
    pattern[i % size * size + i / size] = 1;
    TRY(add_pattern(own, json, node, arena_print(own->arena, "%td,%td", i / size + 1, i % size + 1),
                    pattern));
  }
  FOR_EACH(matrix, restriction) {
    ptrdiff_t count = 0;
    NEW(own->arena, pattern, (size_t)(size * size));
    FOR_EACH(row, matrix) {
      if (cJSON_GetArraySize(row) != size || cJSON_GetArraySize(matrix) != size) break;
      FOR_EACH(entry, row) {
        TRY(json_number(json, entry, -1e300, 1e300, pattern + count));
        count++;
      }
    }
    if (count != size * size) {
      return REFUSE_AT(json, matrix,
                       "must have %td rows of %td numbers, one for each place of the joint", size,
                       size);
    }
    TRY(add_pattern(own, json, node, matrix->string, pattern));
  }
  if (own->search->unknowns <= 0) return REFUSE_AT(json, node, "leaves nothing to identify");
  return true;
}

static bool read_side(Impedance *own, const Json *json, const cJSON *node, bool assembled) {
  const cJSON *model = member(node, assembled ? "assembly" : "substructures");
  const cJSON **place;
  Receptances *all = assembled ? &own->assembly : &own->parts;
  bool *needed;
  NEW(own->arena, place, (size_t)own->places);
  NEW(own->arena, needed, (size_t)(own->places * own->places));
  for (int list = 0; list < 2; list++) {
    const char *key = list ? "joint" : "measured";
    const cJSON *given = assembled && member(model, key) ? member(model, key) : member(node, key);
    if (cJSON_GetArraySize(given) != (list ? own->joint : own->measured)) {
      return REFUSE_AT(json, given, "must list as many places as for the substructures");
    }
    FOR_EACH(item, given) place[all->count++] = item;
  }
  for (ptrdiff_t i = 0; i < own->places * own->places; i++) {
    needed[i] = !assembled || i / own->places < own->measured;
  }
  all->place = place;
  all->needed = needed;
  return find_receptances_between(own->arena, json, model, all);
}

static bool read_both(Impedance *own, const Json *json, const cJSON *node) {
  double low = 0;
  double high = INFINITY;
  if (own->joint < 1 || own->joint > MOST_JOINT_PLACES || own->measured < 1 ||
      own->measured > MOST_MEASURED_PLACES) {
    return REFUSE_AT(json, node, "needs 1 to %d places in \"joint\", and 1 to %d in \"measured\"",
                     MOST_JOINT_PLACES, MOST_MEASURED_PLACES);
  }
  TRY(read_side(own, json, node, false));
  TRY(read_side(own, json, node, true));
  TRY(json_positive(json, member(node, "from_hz"), &low));
  TRY(json_positive(json, member(node, "to_hz"), &high));
  bool alike = own->parts.lines == own->assembly.lines;
  for (int line = 0; alike && line < own->parts.lines; line++) {
    const double hz = own->parts.frequency[line] / TWO_PI;
    alike = fabs(own->assembly.frequency[line] / TWO_PI - hz) <= SAME_LINE * hz;
    own->first += hz < low * (1 - BAND_ROUNDING);
    own->lines += hz >= low * (1 - BAND_ROUNDING) && hz <= high * (1 + BAND_ROUNDING);
  }
  if (!alike) {
    return REFUSE_AT(
        json, member(node, "assembly"),
        "its %d frequencies are not those of the substructures, which have %d from %g to %g Hz",
        own->assembly.lines, own->parts.lines, own->parts.frequency[0] / TWO_PI,
        own->parts.frequency[own->parts.lines - 1] / TWO_PI);
  }
  return true;
}

static bool plot_first_entry(Fit *fit, const Impedance *own) {
  double values[MOST_IMPEDANCE_UNKNOWNS] = {0};
  double complex impedance[MOST_JOINT_PLACES * MOST_JOINT_PLACES];
  NEW(own->arena, fit->x, 3 * (size_t)own->lines);
  fit->measured = fit->x + own->lines;
  fit->fitted = fit->measured + own->lines;
  fit->points = (int)own->lines;
  fit->x_name = "frequency_hz";
  fit->y_name = "log10_receptance";
  for (int u = 0; u < fit->search.unknowns; u++) values[u] = fit->search.unknown[u].value;
  for (ptrdiff_t line = 0; line < own->lines; line++) {
    fit->x[line] = own->parts.frequency[own->first + line] / TWO_PI;
    fit->measured[line] = log10(cabs(at(own, &own->assembly, line, 0, 0)));
    find_impedance(own, values, line, impedance);
    fit->fitted[line] = log10(cabs(predict_assembly(own, impedance, line)));
  }
  return true;
}

bool fit_impedance(Fit *fit, const Json *json, const cJSON *node) {
  Search *search = &fit->search;
  Impedance own = {.arena = &fit->arena,
                   .measured = cJSON_GetArraySize(member(node, "measured")),
                   .joint = cJSON_GetArraySize(member(node, "joint")),
                   .search = search};
  int weighting = WEIGHT_FREQUENCY;
  own.places = own.measured + own.joint;
  *search = (Search){.difference = DIFFERENCE_STEP,
                     .run = (int)(2 * own.measured * own.places),
                     .evaluate = evaluate_joint,
                     .context = &own};

  // Read the FRFs and the form of the joint.
  NEW(own.arena, search->unknown, MOST_IMPEDANCE_UNKNOWNS);
  NEW(own.arena, own.term, MOST_IMPEDANCE_UNKNOWNS);
  NEW(own.arena, own.pattern, MOST_IMPEDANCE_UNKNOWNS);
  TRY(json_choice(json, member(node, "weighting"), "none frequency row equation", &weighting));
  TRY(read_both(&own, json, node));
  TRY(parse_restriction(&own, json, node));
  const ptrdiff_t rows = 2 * own.lines * own.measured * own.places;
  if (own.lines < 4 || rows < 2 * (ptrdiff_t)search->unknowns || rows > MOST_FIT_ROWS) {
    return REFUSE_AT(
        json, node, "the band gives %td lines and %td equations for %d unknowns; that is too %s",
        own.lines, rows, search->unknowns, rows > MOST_FIT_ROWS ? "long, so narrow it" : "short");
  }

  // The linear solution is recorded, and then refined.
  search->rows = (int)rows;
  TRY(method_one(&own, weighting));
  cJSON *direct = cJSON_AddObjectToObject(fit->record, "method_one");
  for (int u = 0; u < search->unknowns; u++) {
    cJSON_AddNumberToObject(direct, search->unknown[u].name, search->unknown[u].value);
  }
  TRY(refine(&own));
  if (isinf(search->rms)) {
    return REFUSE_AT(json, node, "the substructures' FRFs at the joint are singular");
  }
  buffer_print(
      &fit->summary,
      "Method one on %td frequencies, refined. The residual is each FRF's relative error.\n",
      own.lines);
  return plot_first_entry(fit, &own);
}
